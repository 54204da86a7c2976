"""Where blocks start."""
