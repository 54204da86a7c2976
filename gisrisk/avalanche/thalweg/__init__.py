"""Avalanches along a thalweg, after Zgheib et al. (2022)."""
