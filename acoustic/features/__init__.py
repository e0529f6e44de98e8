"""From samples to the cepstra that Gaussians score."""
