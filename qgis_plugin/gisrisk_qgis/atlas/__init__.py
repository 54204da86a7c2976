"""Print layouts of the zoning map, which the user can then edit."""
