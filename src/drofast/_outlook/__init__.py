"""What a fleet will need: its failures, replacements, cost and spares, and which units are due."""
