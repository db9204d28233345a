"""Users' functions: tell them apart, and compile them."""
