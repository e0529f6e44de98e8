"""Adapting to a speaker or a microphone."""
