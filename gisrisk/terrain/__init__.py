"""The shape of the ground: slope, profiles, release areas and thalwegs."""
