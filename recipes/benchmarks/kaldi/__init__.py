"""Kaldi as a peer. Its programs come from conda-forge's `kaldi`, and must be on the PATH."""
