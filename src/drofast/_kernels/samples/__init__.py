"""From a batch's inputs to one instance's sample."""
