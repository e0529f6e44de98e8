"""What the other packages share: errors, declared options, files, kernels and parallel work."""
