"""The most that one request may hold."""

MAX_SUBSCRIBERS = 4096
MAX_RBS = 275
MAX_PACKETS = 50_000
MAX_QUEUES = 16_384
MAX_HISTORIES = 2 * MAX_SUBSCRIBERS
"""Those that are listed, and as many again that are absent."""
MAX_ACCOUNTS = 3 * MAX_QUEUES + MAX_SUBSCRIBERS
"""For queues, flows with no queue, scheduling requests and queues that are absent."""
MAX_SLICES = 64
MAX_PATTERN_SLOTS = 1280
MAX_STANDING_GRANTS = 200_000
MAX_MESSAGE_BYTES = 32 << 20
MAX_IRREGULAR_BYTES = 8 << 20
"""For a request that protobuf must parse, which can take 40 times its size in memory."""
MAX_SETTINGS_BYTES = 32 << 10
"""For each of `policy` and `cell`."""

MAX_RATE_BPS = 1e15
MAX_REWARD = 1e30
MAX_SINR_DB = 100
MAX_BAND_BPS = 10 * MAX_RBS * MAX_RATE_BPS
MAX_STATE_BITS = 1e30
MAX_STATE_SLOTS = 1e9
"""For an account that counts slots of the whole band."""
