"""Types and machinery that every other part shares."""
