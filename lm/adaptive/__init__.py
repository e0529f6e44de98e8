"""Models that remember the document or dialogue, for perplexity and rescoring."""
