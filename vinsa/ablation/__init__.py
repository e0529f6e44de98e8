"""Ablations: a recipe of systems in, a table and a report out."""
