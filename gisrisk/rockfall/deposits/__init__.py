"""Fallen blocks that were mapped in the field: the model beside them, and its ground fitted to them."""
