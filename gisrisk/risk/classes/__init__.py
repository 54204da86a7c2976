"""The multi-criteria risk class of buildings and roads."""
