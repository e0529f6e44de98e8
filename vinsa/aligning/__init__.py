"""Alignment. `aligner.py` is the place to start reading."""
