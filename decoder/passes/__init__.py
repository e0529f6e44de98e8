"""The passes over a segment: the first searches its scores, and second ones rescore its lattice."""
