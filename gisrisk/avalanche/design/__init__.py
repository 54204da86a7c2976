"""Design avalanches in two dimensions: given slabs, given friction, and no frequency."""
