"""Paths for the commonest problems, one instance per lane. They defer what they cannot do."""
