"""Special functions on SIMD lanes. docs/accuracy.md gives their errors."""
