"""One module per loss, each filling the loss steps of `steps.py`."""
