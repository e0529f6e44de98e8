"""The readers of transcript files, which corpora, scoring and LM training all use."""
