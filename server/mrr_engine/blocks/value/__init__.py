"""Stage 1: what must be sent in this slot, and what the rest is worth."""
