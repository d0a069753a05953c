"""The uplink: subscribers hold the queues, and the base station knows only what they report."""
