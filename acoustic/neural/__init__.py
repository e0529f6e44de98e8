"""CTC models: their tokens, their scores, and the ones that run here."""
