"""A first draft of a spec, from a table alone. The user confirms or corrects it."""
