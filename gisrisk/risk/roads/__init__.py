"""The risk of death in moving traffic."""
