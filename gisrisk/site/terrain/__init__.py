"""The shape of the ground: the DEM, its slope and its profiles."""
