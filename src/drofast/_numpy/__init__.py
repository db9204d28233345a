"""One instance in NumPy, from its sample to its region: where `reference` and `_general` start."""
