"""Fits the thalweg model to a path's record of avalanches."""
