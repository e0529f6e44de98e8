"""Finding and loading models, the English defaults, and new words."""
