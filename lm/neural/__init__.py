"""Causal transformer language models, by way of the `transformers` extra."""
