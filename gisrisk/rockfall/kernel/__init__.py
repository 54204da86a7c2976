"""The compiled laws of a block's motion, and the tallies that it leaves."""
