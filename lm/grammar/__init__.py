"""Grammars as language models: JSGF, chart parsing, PCFGs and island probabilities."""
