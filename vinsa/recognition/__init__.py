"""The one pipeline and its stages. `pipeline.py` is the place to start reading."""
