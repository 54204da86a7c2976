"""Many blocks from many sources: sampled, run in chunks, and summed."""
