"""Rockfall and snow-avalanche risk for each building and road."""

__version__ = "0.1.0"
