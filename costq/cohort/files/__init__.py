"""From a file in any format and layout to a table of cells."""
