"""Land cover, and the ground and forest parameters that it stands for."""
