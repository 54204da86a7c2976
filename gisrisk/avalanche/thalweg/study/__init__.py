"""The thalweg model on a site: its paths, buildings, roads and dams."""
