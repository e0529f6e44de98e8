"""CMU Sphinx acoustic models: their files and their front end."""
