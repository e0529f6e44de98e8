"""Output formats, and where results go."""
