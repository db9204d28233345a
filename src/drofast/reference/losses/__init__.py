"""One module per loss, each with the functions that `newsvendor` has."""
