"""Figures of avalanches."""
