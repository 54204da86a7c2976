"""The printed set of zoning.pdf."""
