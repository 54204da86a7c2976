"""Dams, barriers, and whether they pay."""
