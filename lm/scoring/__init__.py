"""Asking a finished model: scores, perplexity, sums and samples."""
