"""How kernels become machine code: compiling and caching, structs, and SIMD lanes."""
