"""The regressions that the engine is built from."""
