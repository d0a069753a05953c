"""Open-loop power control of the PUSCH (TS 38.213, section 7.1.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrr_sim.scenario import Scenario


class Power(NamedTuple):
    """An entry for each subscriber."""

    prb_dbm: NDArray[np.floating]  # on each PRB of a block that is narrow enough
    full_power_prbs: NDArray[np.int64]  # the widest such block


def control_power(scenario: Scenario, path_loss_db: NDArray[np.floating]) -> Power:
    """A block of M PRBs has min(P_max, P0 + 10 log10(2^numerology x M) + alpha x loss) dBm.

    The loss is the one that a subscriber measures, so it includes the antennas' gain.
    """
    options, carrier = scenario.uplink, scenario.carrier
    loss_db = path_loss_db - carrier.antenna_gain_db
    wanted_dbm = options.p0_dbm + 10 * np.log10(2**carrier.numerology) + options.alpha * loss_db
    prb_dbm = np.minimum(wanted_dbm, options.max_power_dbm)
    prbs = 10 ** ((options.max_power_dbm - prb_dbm) / 10)
    return Power(prb_dbm, np.minimum(prbs, carrier.prbs).astype(np.int64))
