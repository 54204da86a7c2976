"""Dense snow avalanches."""
