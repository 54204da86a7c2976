"""From impacts and exceedance maps to risk and zones."""
