"""From nodes to the decision that minimises an objective over them."""
