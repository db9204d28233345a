"""One module per family, each filling the family steps of `steps.py`."""
