"""Compare methods by simulation over a grid of settings."""
