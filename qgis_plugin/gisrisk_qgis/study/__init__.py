"""From layers and settings to a study file, and through a run."""
