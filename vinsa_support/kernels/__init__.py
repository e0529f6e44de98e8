"""What compiled kernels share: the decorators, vectors, prefetching and hash tables."""
