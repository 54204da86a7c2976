"""Runs work in chunks, reports how far it has come, and never does it twice."""
