"""The calculators: a dam's height, and a structure's life cycle."""
