"""Utterances and their transcripts, in the layouts that people keep them in."""
