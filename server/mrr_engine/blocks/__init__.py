"""A real stack's planner: one transport block for a subscriber in a slot.

`steps` runs three stages over the tables in `band` and `work`:

- `value` says what must be sent (claims) and what the rest is worth (prices).
- `allocate` gives RBs to the claims in order, and then to the highest bidders.
- `fill` puts bytes into each block as it grows, and writes the blocks into the plan.
"""
