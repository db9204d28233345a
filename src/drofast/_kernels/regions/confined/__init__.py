"""The profile likelihood over the safe region, for a family of which nothing is known."""
