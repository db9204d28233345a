"""From a sample to its confidence region, and to the domain that a method works on."""
