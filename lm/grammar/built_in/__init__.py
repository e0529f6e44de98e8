"""The built-in rules of JSGF grammars, such as `<vinsa.date>`: a file of each, and the functions for their values."""
