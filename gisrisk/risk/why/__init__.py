"""Why a building or a road is at risk: prepared by each run, so that asking takes no time."""
