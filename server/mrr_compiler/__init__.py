"""Turns the engine's Python into machine code, with Numba's documented API alone.

`kernels` is what Python calls, `layouts` has the types that compiled code works on, and `cache`
keeps the machine code on disk. `public` does the compiling, unless `mrr_driver` takes its place.
"""
