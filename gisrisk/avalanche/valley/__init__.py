"""Avalanches over a whole valley: release terrain, sampled slabs and scenario runs of the 2-D flow."""
