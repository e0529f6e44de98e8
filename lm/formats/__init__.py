"""Language-model files."""
