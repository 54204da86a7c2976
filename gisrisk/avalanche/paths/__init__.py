"""The lines that avalanches follow, and their corridors."""
