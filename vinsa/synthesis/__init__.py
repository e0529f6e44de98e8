"""Making a corpus of synthetic speech."""
