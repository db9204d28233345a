"""How finely the ages are scanned for the global minimum of a cost rate."""

# An age must beat never replacing by this share, which the rule's own error cannot produce.
GAIN = 1e-9
# Between two ages of the scan, at most this much of the population fails.
MOST_FAILING = 0.15
LONGEST_STRIDE = 0.7  # in the log of the age
