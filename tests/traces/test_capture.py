"""pcap and pcapng files, packed here by their specifications."""

import socket
import struct
from compression import zstd
from ipaddress import ip_address

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mrr_sim.scenario.trace_files import PacketTrace
from mrr_sim.traces.packets.store import PacketStore
from mrr_sim.traces.reading import TraceError
from tests.traces.helpers import read, refusal

PHONE, HOST = "10.0.0.2", "192.0.2.1"
ETHERNET, RAW_IP = 1, 101
# Microseconds, source, destination, length on the wire. Only the headers are captured.
PACKETS = [(0, PHONE, HOST, 60), (1500, HOST, PHONE, 1514), (1_250_000, HOST, PHONE, 900)]
START = 1_700_000_000 * 10**6


def headers(link, source, destination):
    ip = struct.pack(">BBHIBBH", 0x45, 0, 20, 0, 64, 253, 0)
    ip += socket.inet_aton(source) + socket.inet_aton(destination)
    return (bytes(12) + b"\x08\x00" if link == ETHERNET else b"") + ip


def pcap(order="<", link=ETHERNET, nanoseconds=False):
    magic = 0xA1B23C4D if nanoseconds else 0xA1B2C3D4
    content = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 34, link)
    for time, source, destination, length in PACKETS:
        seconds, part = divmod(START + time, 10**6)
        data = headers(link, source, destination)
        ticks = part * 1000 if nanoseconds else part
        content += struct.pack(order + "IIII", seconds, ticks, len(data), length) + data
    return content


def pcapng(order="<"):
    """Its packets alternate between Ethernet in microseconds and raw IP in nanoseconds."""

    def block(kind, layout, *fields, data=b""):
        body = struct.pack(order + layout, *fields) + data + bytes(-len(data) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    content = block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)
    content += block(1, "HHI", ETHERNET, 0, 0)
    content += block(1, "HHIHHB3xI", RAW_IP, 0, 0, 9, 1, 9, 0)
    for index, (time, source, destination, length) in enumerate(PACKETS):
        data = headers((ETHERNET, RAW_IP)[index % 2], source, destination)
        high, low = divmod((START + time) * 1000 ** (index % 2), 2**32)
        content += block(6, "IIIII", index % 2, high, low, len(data), length, data=data)
    return content


@pytest.mark.parametrize(
    "content",
    [pcap(), pcap(">"), pcap(link=RAW_IP), pcap(nanoseconds=True), pcapng(), pcapng(">")],
    ids=["pcap", "big-endian", "raw IP", "nanoseconds", "pcapng", "big-endian pcapng"],
)
def test_a_capture_gives_times_wire_lengths_and_directions(write, content):
    path = write(content, "capture.dat")
    both = read("--packet-trace", path).arrivals()
    assert (both.arrival, both.length_bytes) == ([0, 1.5, 1250], [60, 1514, 900])
    down = read("--packet-trace", path, "--direction", "down")
    assert down.arrivals().length_bytes == [1514, 900]
    assert f"packets to {PHONE}" in down.told


@pytest.mark.parametrize("content", [pcap(), pcapng()], ids=["pcap", "pcapng"])
def test_a_capture_cut_short_keeps_its_whole_packets(write, content):
    trace = read("--packet-trace", write(content[:-5]))
    assert trace.arrivals().length_bytes == [60, 1514]
    assert "1 cut short" in trace.told
    assert "has no usable packets" in refusal("--packet-trace", write(content[:30]))


@pytest.mark.parametrize("content", [pcap(), pcapng()], ids=["pcap", "pcapng"])
def test_a_zstd_capture_gives_the_same_packets_as_the_uncompressed_one(write, content):
    expected = read("--packet-trace", write(content)).arrivals()
    assert read("--packet-trace", write(zstd.compress(content))).arrivals() == expected


def test_a_capture_is_no_channel(write):
    assert "give it to --packet-trace" in refusal("--channel-trace", write(pcap()))


def ip(source, destination, payload, protocol=253):
    if ":" in source:
        head = struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64)
    else:
        head = struct.pack(">BBHIBBH", 0x45, 0, 20 + len(payload), 0, 64, protocol, 0)
    return head + ip_address(source).packed + ip_address(destination).packed + payload


def sized(source, destination, length):
    return ip(source, destination, bytes(length - (40 if ":" in source else 20)))


def gtp(inner, down, tunnel=1, container=False, kind=255):
    """TS 29.281, with the PDU session container of TS 38.415."""
    extension = bytes([0, 0, 0, 0x85, 1, 0 if down else 0x10, 9, 0]) if container else b""
    flags = 0x34 if container else 0x30
    body = struct.pack(">BBHI", flags, kind, len(extension + inner), tunnel) + extension + inner
    udp = struct.pack(">HHHH", 2152, 2152, 8 + len(body), 0) + body
    return ip(*("10.9.0.1", "10.9.0.2")[:: 1 if down else -1], udp, 17)


def capture(frames, link=RAW_IP, snap=200):
    """A frame each millisecond."""
    content = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, link)
    for index, frame in enumerate(frames):
        content += struct.pack("<IIII", 0, 1000 * index, len(frame[:snap]), len(frame))
        content += frame[:snap]
    return content


def downlink(path, *options):
    packets = read("--packet-trace", path, "--direction", "down", *options).arrivals()
    return list(zip(packets.subscriber, packets.length_bytes, strict=True))


@pytest.mark.parametrize(
    ("pool", "server", "container", "options"),
    [
        ("10.45.0.", HOST, False, []),
        ("7.0.0.", "1.0.0.2", False, []),
        ("10.45.0.", "10.45.0.1", True, []),
        ("198.18.0.", "8.8.8.8", False, ["--device", "198.18.0.0/24"]),
    ],
)
def test_a_tunnel_gives_each_subscribers_inner_packets(write, pool, server, container, options):
    frames = [sized("10.9.0.1", "10.9.0.2", 80), gtp(b"", True, kind=1)]
    for host, length in (("3", 90), ("2", 70)):
        frames += [gtp(sized(pool + host, server, 1400), False, container=container)] * 2
        frames.append(gtp(sized(server, pool + host, length), True, container=container))
    path = write(capture(frames))
    assert downlink(path, *options) == [(1, 90), (0, 70)]
    assert "2 outside the tunnels" in read("--packet-trace", path).told
    if options:
        assert "give --device" in refusal("--packet-trace", path, "--direction", "down")


@pytest.mark.parametrize("prefix", [b"\x00\x21", b"\xff\x03\x00\x21", b"\x21"])
def test_ppp(write, prefix):
    frames = [prefix + sized(PHONE, HOST, 1000), prefix + sized(HOST, PHONE, 50)]
    assert downlink(write(capture(frames, link=9))) == [(0, 50 + len(prefix))]


PHONE6, HOST6 = "2001:db8:1::2", "2001:db8:f::1"
DUAL = [(HOST, PHONE, 300), (HOST6, PHONE6, 400), (PHONE6, HOST6, 60), (PHONE, HOST, 60)]


@pytest.mark.parametrize("options", [[], ["--device", PHONE, "--device", "2001:db8:1::/64"]])
def test_a_phone_with_two_addresses_is_one_subscriber(write, options):
    chatter = [("fe80::1", "ff02::1", 90)] * 2 + DUAL[3:] * 2
    path = write(capture([sized(*packet) for packet in DUAL + chatter]))
    assert downlink(path, *options) == [(0, 300), (0, 400)]


def test_a_tunnel_tells_whose_an_ipv6_address_is(write):
    frames = [
        gtp(sized(HOST, PHONE, 300), True, tunnel=1),
        gtp(sized(HOST, "10.0.0.3", 310), True, tunnel=2),
        gtp(sized(HOST6, PHONE6, 400), True, tunnel=2),
        gtp(sized(HOST6, "2001:db8:2::2", 410), True, tunnel=3),
    ]
    assert downlink(write(capture(frames))) == [(0, 300), (1, 310), (1, 400), (2, 410)]


def test_a_neighbour_on_the_ethernet_is_not_the_phone(write):
    def framed(mac, *packet):
        kind = b"\x86\xdd" if ":" in packet[0] else b"\x08\x00"
        return bytes([2] * 5 + [mac] + [2] * 6) + kind + sized(*packet)

    frames = [framed(7, HOST, PHONE, 300)] * 2 + [framed(8, HOST6, PHONE6, 400)]
    assert downlink(write(capture(frames, link=ETHERNET))) == [(0, 314)] * 2


def test_a_server_is_not_taken_for_the_device(write):
    path = write(capture([sized(f"10.45.0.{n}", HOST, 900) for n in (2, 3)]))
    assert "looks like a server" in refusal("--packet-trace", path, "--direction", "down")


@pytest.mark.parametrize(("link", "why"), [(127, "Wi-Fi"), (147, "no IP addresses")])
@pytest.mark.parametrize("option", [("--direction", "down"), ("--device", PHONE)])
def test_a_direction_that_cannot_be_found_stops_the_run(write, link, why, option):
    path = write(capture([bytes(60)], link=link))
    assert why in refusal("--packet-trace", path, *option)
    assert read("--packet-trace", path).arrivals().length_bytes == [60]


@settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.dictionaries(st.integers(20, 200), st.integers(0, 255), max_size=5))
def test_a_damaged_capture_is_read_or_refused(write, damage):
    content = bytearray(capture([gtp(sized(HOST, PHONE, 40), True, container=True)] * 2))
    for place, value in damage.items():
        content[place] = value
    path = str(write(bytes(content), "damaged.pcap"))
    try:
        assert PacketStore(PacketTrace(files=[path], direction="down"), 0.001).readings[0].used
    except TraceError as error:
        assert str(error).startswith(path)
