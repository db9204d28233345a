"""Passes over sixteen histories at a time, with an item in each lane."""
