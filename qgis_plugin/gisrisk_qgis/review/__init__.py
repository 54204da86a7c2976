"""What an expert checks before a run: the sources, their rates, and the ground to zone."""
