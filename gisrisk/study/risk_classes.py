"""The manual of the first release named this module, so programs import from it."""

from gisrisk.risk.classes.layers import risk_classes

__all__ = ["risk_classes"]
