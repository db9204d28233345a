"""Numba kernels. docs/architecture.md explains how the pieces fit."""
