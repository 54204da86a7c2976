"""Figures of rockfall."""
