"""Stage 3: which bytes go into each transport block."""
