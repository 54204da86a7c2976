"""Styles, base maps, and the blocks that a report is made of."""
