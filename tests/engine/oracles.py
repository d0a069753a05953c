"""The paper's problems solved the slow way, with nothing from the engine.

`rates` is [packets, RBs], `weights` is reward per bit and `needs` the minimum rates.
"""

import itertools

import numpy as np
from scipy.optimize import linprog

_FITS = 1 - 1e-12


def by_enumeration(rates, weights, needs, max_set_size):
    """Equation (2): tries every way of giving each RB to a packet."""
    count, rb_count = rates.shape
    owners = np.array(list(itertools.product(range(count), repeat=rb_count)))
    takes = owners[:, None, :] == np.arange(count)[None, :, None]
    got, admitted = (takes * rates).sum(axis=2), takes.any(axis=2)
    lawful = ((got >= needs * _FITS) | ~admitted).all(axis=1) & (admitted.sum(1) <= max_set_size)
    return (got @ weights)[lawful].max(initial=0.0)


def by_algorithm_1(rates, weights, needs):
    """Every packet alone, then HiGHS on every pair."""
    best = max((weights * rates.sum(1))[rates.sum(1) >= needs * _FITS], default=0.0)
    for i, j in itertools.combinations(range(len(rates)), 2):
        result = linprog(
            weights[j] * rates[j] - weights[i] * rates[i],
            A_ub=[-rates[i], rates[j]],
            b_ub=[-needs[i], rates[j].sum() - needs[j]],
            bounds=(0, 1),
        )
        if result.success:
            best = max(best, weights[j] * rates[j].sum() - result.fun)
    return best
