"""An optional accelerator, which compiles sooner than `mrr_compiler.public`, and to faster code.

Numba alone would optimise each function again inside every caller, at every level of the calls.
Here a function is lowered once, to a `Piece`, and only a kernel, with the pieces that it calls,
is optimised. Both are kept on disk, so processes share the work and an edit redoes little of it.

This runs Numba's passes through its private names, which any release may change.
"""

TESTED_NUMBAS = ("0.68",)
"""Add a version once `make compilers` and `make test` pass with it."""
