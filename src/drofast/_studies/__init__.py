"""Sweeps, and the paper with its guarantees."""
