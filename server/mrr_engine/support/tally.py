"""What one call counts, for the metrics."""

from enum import IntEnum


class Tally(IntEnum):
    """Indices into a call's array of counts."""

    DECISIONS = 0
    GLOP_SOLVES = 1
    CPSAT_SOLVES = 2
    PRUNED_SETS = 3
    RB_SLOTS_USED = 4
    RB_SLOTS_OFFERED = 5
    PACKETS_GRANTED = 6
    PACKETS_COMPLETED = 7
    PACKETS_EXPIRED = 8
    URLLC_SERVED = 9
    URLLC_EXPIRED = 10
    URLLC_EXCEEDS_BAND = 11
    URLLC_CROWDED_OUT = 12
    STATES_FROM_LATER_SLOTS = 13
    GUARANTEE_SHORTFALLS = 14
    """Flows in the reply's `shortfalls`."""
    CALLER_ROUND_TRIP_SECONDS = 15
    CALLER_MISSED_SLOTS = 16
    """These two are the request's `caller`."""
    # Each figure below has one entry for each `TrafficClass`, in that order.
    DEADLINE_SENT_BITS = 17
    """Payload in this plan."""
    ELASTIC_SENT_BITS = 18
    GUARANTEED_SENT_BITS = 19
    URLLC_SENT_BITS = 20
    DEADLINE_LATE_BITS = 21
    """Payload that this plan sends after its deadline, or drops. Elastic bits are never late."""
    ELASTIC_LATE_BITS = 22
    GUARANTEED_LATE_BITS = 23
    URLLC_LATE_BITS = 24
    DEADLINE_WAIT_SECONDS = 25
    """The longest that a backlogged FIFO queue with a usable channel has now gone unserved."""
    ELASTIC_WAIT_SECONDS = 26
    GUARANTEED_WAIT_SECONDS = 27
    URLLC_WAIT_SECONDS = 28


class TrafficClass(IntEnum):
    """A queue with a guarantee is in that class alone."""

    DEADLINE = 0
    ELASTIC = 1
    GUARANTEED = 2
    URLLC = 3


TALLY_SIZE = len(Tally)
