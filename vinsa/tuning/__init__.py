"""Fitting the weights, penalties and beams of the search to a dev set."""
