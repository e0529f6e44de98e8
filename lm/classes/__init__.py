"""Classes of words, phrases and histories."""
