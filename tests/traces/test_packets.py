"""What a packet trace's columns and the replay options make of its packets."""

import itertools
import math
import tracemalloc
from collections import Counter
from random import Random

import pytest

from mrr_sim.scenario.trace_files import PacketTrace
from mrr_sim.sources import make_traffic
from mrr_sim.traces.packets.store import PacketStore
from tests.traces.helpers import read, refusal

FOUR = "time,length\n10,100\n10.001,200\n10.002,300\n10.003,400\n"
TWO_WAY = "time,src,dst,length\n0,10.0.0.2,8.8.8.8,60\n1,8.8.8.8,10.0.0.2,1500\n"


def test_time_and_length_are_enough(write):
    trace = read("--packet-trace", write(FOUR, "call.csv"))
    packets = trace.arrivals()
    assert (packets.arrival, packets.expiry) == ([0, 1, 2, 3], [100, 101, 102, 103])
    assert packets.reward == packets.length_bytes == [100, 200, 300, 400]
    assert trace.types == [("call", False)]
    assert (trace.scenario.subscribers.count, trace.scenario.run.packets) == (1, 4)
    assert trace.scenario.traffic.rate_per_second == 1000


def test_columns_win_and_options_fill_their_blanks(write):
    path = write(
        "time,UE,length,deadline_ms,priority,type,urllc\n"
        "0,ue10,100,20,4,Video,no\n0.0002,UE2,32,0.5,,stop,yes\n0.001,ue2 ,10,,2,video,\n"
    )
    trace = read("--packet-trace", path, "--deadline-ms", 7, "--priority", 3)
    packets = trace.arrivals()
    assert packets.subscriber == [1, 0, 0]
    assert packets.expiry == [20, 0.7, 8]
    assert packets.reward == [400, 96, 20]
    assert (trace.types, packets.type) == ([("Video", False), ("stop", True)], [0, 1, 0])
    assert "deadline 7 ms (--deadline-ms) for 1; priority 3 (--priority) for 1" in trace.told


def test_each_file_may_have_its_own_deadline(write):
    files = ["--packet-trace", write("time,length\n0,10\n"), write("time,length\n0,20\n")]
    deadlines = ["--deadline-ms", 5, "--deadline-ms", 50]
    packets = read(*files, *deadlines, "--priority", 2).arrivals()
    assert (packets.expiry, packets.reward) == ([5, 50], [20, 40])
    assert "one for each of 2 files" in refusal(*files, *deadlines, "--deadline-ms", 9)


def test_the_papers_tuple_is_a_trace(write):
    path = write("arrival,expiry,length_bytes,reward\n100,105,50,400\n101,109,100,10\n")
    packets = read("--packet-trace", path, "--packet-unit", "time=slots").arrivals()
    assert (packets.arrival, packets.expiry, packets.reward) == ([0, 1], [5, 9], [400, 10])


def test_files_start_together_each_with_its_subscriber(write):
    later = write("time,length\n1700000000.5,1\n1700000000.5025,2\n")
    packets = read("--packet-trace", write(FOUR), later).arrivals()
    assert packets.length_bytes == [100, 1, 200, 300, 2, 400]
    assert packets.subscriber == [0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("options", "arrival", "lengths"),
    [
        (["--time-scale", 0.5], [0, 0.5, 1, 1.5], [100, 200, 300, 400]),
        (["--load-scale", 1.5], [0, 1, 2, 3], [150, 300, 450, 600]),
        (["--packet-start-seconds", 0.002], [0, 1, 2, 3], [300, 400, 100, 200]),
        (["--packets", 2], [0, 1], [100, 200]),
        (["--seconds", 0.0025], [0, 1, 2], [100, 200, 300]),
        (["--set", "carrier.numerology=1"], [0, 2, 4, 6], [100, 200, 300, 400]),
        (
            ["--set", "packet_trace.match_rate=true", "--set", "traffic.rate_per_second=250"],
            [0, 4, 8, 12],
            [100, 200, 300, 400],
        ),
    ],
)
def test_time_and_load_scale(write, options, arrival, lengths):
    packets = read("--packet-trace", write(FOUR), *options).arrivals()
    assert (packets.arrival, packets.length_bytes) == (arrival, lengths)


def test_a_run_that_leaves_packets_out_says_so(write):
    assert "first 2 of 4 packets" in read("--packet-trace", write(FOUR), "--packets", 2).told


def test_copies_are_shifted_and_whole(write):
    packets = read("--packet-trace", write(FOUR), "--copies", 2).arrivals()
    assert packets.arrival == [0, 0, 1, 1, 2, 2, 3, 3]
    assert packets.subscriber == [0, 1] * 4
    assert packets.length_bytes == [100, 300, 200, 400, 300, 100, 400, 200]


def test_spread_deals_the_packets_out_by_the_seed(write):
    path = write("time,length\n" + "".join(f"{n / 100},9\n" for n in range(3000)))
    trace = read("--packet-trace", path, "--spread", 3)
    dealt = trace.arrivals(seed=1).subscriber
    assert dealt == trace.arrivals(seed=1).subscriber != trace.arrivals(seed=2).subscriber
    # Each count is binomial, with a standard deviation of 26.
    assert Counter(dealt) == pytest.approx({0: 1000, 1: 1000, 2: 1000}, abs=100)


@pytest.mark.parametrize(
    ("text", "options", "lengths"),
    [
        (TWO_WAY, [], [60, 1500]),
        (TWO_WAY, ["--direction", "down"], [1500]),
        (TWO_WAY, ["--direction", "up"], [60]),
        (TWO_WAY, ["--direction", "down", "--device", "8.8.8.8"], [60]),
        (TWO_WAY, ["--direction", "down", "--device", "10.0.0.0/8"], [1500]),
        ("time,dir,length\n0,UL,60\n1,Downlink,1500\n", ["--direction", "down"], [1500]),
    ],
)
def test_a_direction_is_picked(write, text, options, lengths):
    assert read("--packet-trace", write(text), *options).arrivals().length_bytes == lengths


def test_each_device_in_a_network_is_a_subscriber(write):
    path = write("time,src,dst,length\n0,a,10.0.0.10,1\n1,b,10.0.0.9,1\n2,c,10.1.0.1,1\n")
    assert "give --device" in refusal("--packet-trace", path, "--direction", "down")
    trace = read("--packet-trace", path, "--direction", "down", "--device", "10.0.0.0/24")
    assert trace.arrivals().subscriber == [1, 0]


def test_a_scenario_finds_its_traces_beside_it_and_flags_override_it(write):
    write("when,octets\n0,10\n4,20\n", "p.csv")
    write("7\n8\n", "c.txt")
    scenario = write(
        'version = 1\n[channel_trace]\nfiles = "c.txt"\n[packet_trace]\nfiles = ["p.csv"]\n'
        'columns = { time = "when" }\nunits = { time = "ms" }\ndeadline_ms = 5\npriority = 2\n',
        "cell.toml",
    )
    trace = read("--scenario", scenario, "--priority", 3)
    packets = trace.arrivals()
    assert (packets.expiry, packets.reward) == ([5, 9], [30, 60])
    assert trace.series == [([0, 0.001], [7, 8])]


def test_memory_does_not_grow_with_the_trace(write):
    def peak_bytes(count):
        path = write("time,length\n" + "".join(f"{n / 1000},{n + 1}\n" for n in range(count)))
        tracemalloc.start()
        try:
            blocks = make_traffic(read("--packet-trace", path).scenario, 1).blocks()
            assert sum(len(block.arrival) for block in blocks) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Keeping one double for each packet would add 240 kB.
    assert peak_bytes(45_000) - peak_bytes(15_000) < 150_000


def test_a_direction_needs_a_file_that_has_one(write):
    one_way, down = write(FOUR), ("--direction", "down")
    assert "cannot be honoured" in refusal("--packet-trace", one_way, *down)
    assert "cannot be honoured" in refusal("--packet-trace", one_way, "--device", "10.0.0.2")
    mixed = read("--packet-trace", one_way, write(TWO_WAY), *down)
    assert sorted(mixed.arrivals().length_bytes) == [100, 200, 300, 400, 1500]
    assert "every packet counts" in mixed.told


@pytest.mark.parametrize(
    ("owners", "times", "arrival"),
    [
        ("aaaaaa", [0, 1, 2, 0, 1, 2], [0, 1, 2, 3, 4, 5]),
        ("aaabbb", [0, 1, 2, 0, 1, 2], [0, 0, 1, 1, 2, 2]),
        ("aaabbbaaabbb", [0, 1, 2] * 4, sorted([0, 1, 2, 2.4, 3.4, 4.4] * 2)),  # a mean gap on
        ("aaaaaa", [3, 4, 5, 0, 1, 2], [0, 1, 2, 3, 4, 5]),
        ("aaaaaa", [5, 4, 3, 2, 1, 0], [0, 1, 2, 3, 4, 5]),
    ],
    ids=["restart", "by subscriber", "both", "later half first", "reversed"],
)
def test_experiments_play_in_turn_and_other_disorder_is_sorted(write, owners, times, arrival):
    path = write(
        "time_ms,ue,length\n" + "".join(map("{},{},9\n".format, times, owners, strict=True))
    )
    trace = read("--packet-trace", write("time,length\n0,1\n"), path)
    assert trace.arrivals().arrival[1:] == arrival
    assert ("time restarts" in trace.told) == (arrival != sorted(times))


@pytest.mark.parametrize("seed", range(100))
def test_a_trace_in_the_documented_format_is_read(write, seed):
    random = Random(seed)
    gap_us, count = random.choice([10, 1000, 20_000, 10**6]), random.choice([1, 2, 4, 9, 60])
    times = list(itertools.accumulate(random.randint(1, gap_us) for _ in range(count)))
    if count > 9 and seed % 2:
        random.shuffle(times)
    deadline, per_ms = random.choice([("deadline_ms", 1), ("deadline_s", 1e-3), ("deadline", 1e-3)])
    rows = [(time, random.randint(1, 9000), random.choice([5, 10, 100, 300])) for time in times]
    columns = {
        "time": [f"{time / 1e6:.6f}" for time in times],
        "length": [length for _, length, _ in rows],
        deadline: [f"{ms * per_ms:g}" for *_, ms in rows],
    }
    extras = {"subscriber": [0, 1], "priority": [1, 2.5], "type": ["a", "b"], "urllc": [0, 1]}
    for name in random.sample(list(extras), random.randint(0, 4)):
        columns[name] = random.choices(extras[name], k=count)
    names = random.sample(list(columns), len(columns))
    lines = [names, *zip(*map(columns.get, names), strict=True)]
    path = write("".join(",".join(map(str, line)) + "\n" for line in lines))
    store = PacketStore(PacketTrace(files=[str(path)]), 0.001)
    found = store.packets(0, -math.inf, math.inf, -store.spans[0].first_seconds)
    assert [(round(one[0] * 1e6), one[2], round(one[3] * 1e3)) for one in found] == [
        (time - min(times), length, ms) for time, length, ms in sorted(rows)
    ]
