"""`mrr-sim league`: mrr-priced against its strongest rival in each of a fixed set of cells."""
