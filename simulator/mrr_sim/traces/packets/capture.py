"""The frames of pcap and pcapng files.

dpkt's own readers give only the captured bytes, which a snap length cuts short, and take every
pcapng interface for the first. So this walks the records itself.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import dpkt
from dpkt import pcap, pcapng

from mrr_sim.traces.reading import Reading

_PCAPNG_MAGIC = b"\n\r\r\n"
_NANOSECOND_MAGICS = (pcap.TCPDUMP_MAGIC_NANO, pcap.PMUDPCT_MAGIC_NANO)
_MAX_RECORD_BYTES = 1 << 24
# After a block's type and length: its interface, two halves of its time, and two lengths.
_PACKET_BLOCKS = {pcapng.PCAPNG_BT_EPB: "8xIIIII", pcapng.PCAPNG_BT_PB: "8xH2xIIII"}


class Frame(NamedTuple):
    nanoseconds: int
    wire_bytes: int
    link_type: int
    captured: bytes


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset_seconds: int


def is_capture(file: BinaryIO) -> bool:
    magic = file.read(4)
    file.seek(0)
    return magic == _PCAPNG_MAGIC or int.from_bytes(magic) in pcap.MAGIC_TO_PKT_HDR


def read_frames(file: BinaryIO, reading: Reading) -> Iterator[Frame]:
    """Every frame up to the end of the file, or to where it was cut short."""
    file.seek(0)
    is_pcapng = file.read(4) == _PCAPNG_MAGIC
    file.seek(0)
    reading.noun = "packet"
    reading.notes.insert(0, "pcapng" if is_pcapng else "pcap")
    try:
        yield from _pcapng_frames(file, reading) if is_pcapng else _pcap_frames(file)
    except dpkt.UnpackError, struct.error, EOFError, IndexError, UnicodeError:
        reading.skip("cut short or damaged, where reading stopped")


def _pcap_frames(file: BinaryIO) -> Iterator[Frame]:
    head = _read(file, pcap.FileHdr.__hdr_len__)
    magic = pcap.FileHdr(head).magic
    record_type = pcap.MAGIC_TO_PKT_HDR[magic]
    little_endian = record_type.__hdr_fmt__.startswith("<")
    # The upper bits say whether frames end in a check sequence.
    link_type = (pcap.LEFileHdr if little_endian else pcap.FileHdr)(head).linktype & 0xFFFF
    tick_nanoseconds = 1 if magic in _NANOSECOND_MAGICS else 1000
    while head := file.read(record_type.__hdr_len__):
        record = record_type(head)
        nanoseconds = record.tv_sec * 10**9 + record.tv_usec * tick_nanoseconds
        yield Frame(nanoseconds, record.len, link_type, _read(file, record.caplen))


def _pcapng_frames(file: BinaryIO, reading: Reading) -> Iterator[Frame]:
    order, interfaces = "<", list[_Interface]()
    while head := file.read(12):
        if head.startswith(_PCAPNG_MAGIC):
            order = ">" if int.from_bytes(head[8:]) == pcapng.BYTE_ORDER_MAGIC else "<"
            interfaces = []
        kind, length, _ = struct.unpack(order + "III", head)
        block = head + _read(file, length - len(head))
        if kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append(_interface(block, order))
        elif kind in _PACKET_BLOCKS:
            index, high, low, kept, wire = struct.unpack_from(order + _PACKET_BLOCKS[kind], block)
            link_type, ticks_per_second, offset_seconds = interfaces[index]
            ticks = (high << 32 | low) + offset_seconds * ticks_per_second
            yield Frame(ticks * 10**9 // ticks_per_second, wire, link_type, block[28 : 28 + kept])
        elif kind == pcapng.PCAPNG_BT_SPB:
            reading.skip("with no time")


def _interface(block: bytes, order: str) -> _Interface:
    little = order == "<"
    decode = pcapng.InterfaceDescriptionBlockLE if little else pcapng.InterfaceDescriptionBlock
    description = decode(block)
    options = {option.code: option.data for option in description.opts}
    resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    (offset,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    base = 2 if resolution & 0x80 else 10
    return _Interface(description.linktype, base ** (resolution & 0x7F), offset)


def _read(file: BinaryIO, count: int) -> bytes:
    if not 0 <= count <= _MAX_RECORD_BYTES or len(data := file.read(count)) < count:
        raise EOFError
    return data
