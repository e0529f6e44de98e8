"""Keyword spotting. `spotter.py` is the place to start reading."""
