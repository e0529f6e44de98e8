"""Training and adapting acoustic models on a corpus."""
