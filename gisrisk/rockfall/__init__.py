"""Rockfall: block volumes, contact laws, and 2-D and 3-D trajectories."""
