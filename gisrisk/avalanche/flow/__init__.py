"""Dense avalanches in two dimensions, with Voellmy's friction."""
