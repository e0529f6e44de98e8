"""Experiments and benchmarks. Run them from the checkout: `python -m recipes.NAME --help`."""
