"""The conditional maximum-entropy model of Rosenfeld (1996)."""
