"""Puts the sections of the report together."""
