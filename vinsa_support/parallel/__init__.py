"""Sharing work out among threads, processes and clusters, within the memory that there is."""
