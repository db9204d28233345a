"""A fleet's likelihood and its renewals, with a node of the parameters in each lane."""
