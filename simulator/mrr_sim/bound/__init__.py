"""A ceiling on a run's utility, for a scheduler that knows every arrival and fade in advance."""

from mrr_sim.bound.utility import Bound, utility_bound

__all__ = ["Bound", "utility_bound"]
