"""Rebuilds a channel, as a few paths, from readings through probes or from a noisy estimate."""
