"""From exceedance maps to zones, and the printed map."""
