"""Dense snow avalanches along a thalweg, after Zgheib et al. (2022)."""
