"""Layers of the user's own that are drawn and edited on the map."""
