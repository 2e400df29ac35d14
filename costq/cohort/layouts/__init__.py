"""From exports with several rows for a patient to the one row each that the reader takes."""
