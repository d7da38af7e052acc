"""Between Python's values and the values, tables and pictures of a sheet."""
