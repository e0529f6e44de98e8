"""Acoustic models of Gaussian mixtures: their parameters, their scores and their files."""
