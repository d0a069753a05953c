"""Stage 2: which RBs each transport block has."""
