"""Exact solvers for one decision: compiled ones, and the same problems on OR-Tools."""
