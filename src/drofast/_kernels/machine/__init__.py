"""What kernels are written with: compile flags, SIMD lanes, structs and swappable steps."""
