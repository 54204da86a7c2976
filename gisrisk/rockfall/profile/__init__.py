"""Rockfall on one profile."""
