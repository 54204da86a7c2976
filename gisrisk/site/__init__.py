"""The place that is studied: its terrain, land cover, buildings and roads."""
