"""Finds, installs and runs the engine, which lives in a Python of its own."""
