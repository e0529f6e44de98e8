"""Kneser-Ney training in bounded memory. `training.py` is the place to start reading."""
