"""Design blocks for zoning by scenarios: their volumes, their outlines and their intensities."""
