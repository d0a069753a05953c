"""One table, saved and spelt in many ways, and the tables that must be refused."""

import bz2
import gzip
import lzma
import re
import struct
from compression import zstd

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mrr_sim.scenario.trace_files import ChannelTrace, PacketTrace
from mrr_sim.traces.channel_series import read_series
from mrr_sim.traces.packets.store import PacketStore
from mrr_sim.traces.reading import TraceError
from tests.traces.helpers import read, refusal

ROWS = "0,1500\n0.0015,64\n1.25,12000\n"
CLEAN = "time,length\n" + ROWS
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def timed(*times, title="time"):
    lengths = (1500, 64, 12000)[: len(times)]
    return f"{title};length\n" + "".join(map("{};{}\n".format, times, lengths, strict=True))


SAME_TABLE = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "code page": ("Zelle Süd\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": zstd.compress(CLEAN.encode()),
    # RFC 8878, 3.1.2: magic number, size and content of a skippable frame.
    "zstd after a skippable frame": struct.pack("<III", 0x184D2A50, 4, 0)
    + zstd.compress(CLEAN.encode()),
    "zeros at the end": CLEAN + "\0" * 500,
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": 'time,length\n0,1500\n"0,0015",64\n"1,25",12000\n',
    "thousands": "time;length\n0;1.500\n0,0015;64\n1,25;12.000\n",
    "separator hint": "sep=;\n" + SEMICOLONS,
    "padding": "  time   length\n     0     1500\n0.0015       64\n  1.25    12000\n",
    "empty rows": "\ntime,length\n\n0,1500\n,\n0.0015,64\n  \n1.25,12000\n\n",
    "title": "Capture 7, lab 2\nExported,2024-03-14\n\n" + CLEAN,
    "comments": "# a, b\ntime,length\n0,1500\n# 5,5\n0.0015,64\n1.25,12000\n#eof",
    "names in a comment": "% length time\n1500 0\n64 0.0015\n12000 1.25\n",
    "no header": ROWS,
    "unnamed columns": ",Time,,LENGTH,,\n0,0,,1500,,\n1,0.0015,,64,,\n2,1.25,,12000,,\n",
    "units row": "time,size\nms,bits\n0,12000\n1.5,512\n1250,96000\n",
    "units in names": "Time [us],sizeKB\n0,1.5\n1500,0.064\n1250000,12\n",
    "units in cells": "time,length\n0 ms,1500 B\n1.5 ms,64 B\n1.25 s,12 kB\n",
    "joined files": "time,length\n0,1500\n\ufefftime,length\n0.0015,64\n1.25,12000\nTotal,13564\n",
    "out of order": "time,length\n1.25,12000\n0,1500\n0.0015,64\n",
    "gaps before": timed("", 0.0015, 1.2485, title="iat_s"),
    "gaps after": timed(1.5, 1248.5, 9, title="timeToNextFrameMs"),
    "capitals": "# FORMAT: SIZEBYTES, TIMETONEXTFRAMESECONDS\n1500,.0015\n64,1.2485\n12000,1\n",
    "unix seconds": timed(1700000000.1, 1700000000.1015, 1700000001.35),
    "unix ms": timed(1700000000000, 1700000000001.5, 1700000001250, title="Timestamp"),
    "unix ns": timed(*(1_700_000_000 * 10**9 + ns for ns in (0, 1_500_000, 1_250_000_000))),
    "iso with zones": timed(
        "2024-03-31T00:59:59Z", "2024-03-31T01:59:59.0015+01:00", "2024-03-31T03:00:00.25+02:00"
    ),
    "dotted dates": timed(
        "2019.12.31_23.59.59", "2019.12.31_23.59.59.0015", "2020.01.01_00.00.00.25"
    ),
    "day first": timed("31/01/2024 23:59:59", "31/01/2024 23:59:59,0015", "01/02/2024 0:00:00,25"),
    "month names": timed(*(f"Jan  2, 2024 10:00:{s} CET" for s in ("00.0", "00.0015", "01.25"))),
    "date and time": "length,date,time\n1500,2024-01-31,23:59:59\n64,2024-01-31,23:59:59.0015\n"
    "12000,2024-02-01,00:00:00.25\n",
    "unnamed date and time": "2024-01-31 23:59:59 1500\n2024-01-31 23:59:59.0015 64\n"
    "2024-02-01 00:00:00.25 12000\n",
    "dates under any name": timed("10:00:00", "10:00:00.0015", "10:00:01.25", title="seen"),
    "json": "// export\n" + re.sub("(.*),(.*)", r'{"time": \1, "length": \2}', ROWS),
    "noon": timed("11:59:59 AM", "11:59:59.0015 AM", "12:00:00.25 PM"),
    "midnight": timed("23:59:59", "23:59:59.0015", "00:00:00.25"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_a_table_reads_alike_however_it_was_saved(write, form):
    packets = read("--packet-trace", write(SAME_TABLE[form])).arrivals()
    assert packets.arrival == [0, 1.5, 1250]
    assert packets.length_bytes == [1500, 64, 12000]


@pytest.mark.parametrize(
    ("text", "option", "value", "arrival"),
    [
        ("stamp,length\n0.5,9\n0.75,9\n", "--packet-column", "time=Stamp", 250),
        ("7,0.5,9\n7,0.75,9\n", "--packet-column", "length=3 time=2", 250),
        ("timestamp,length\n0,9\n20,9\n", "--packet-unit", "time=ms", 20),
        ("time,length\n45000.5,9\n45000.75,9\n", "--packet-unit", "time=days", 21_600_000),
        ("time;length\n0;9\n1,500;9\n", "--trace-decimal", "comma", 1500),
        (timed("1/1/2024 0:00", "1/2/2024 0:00"), "--trace-date-order", "month-first", 86_400_000),
        ("time,length,priority\n0,9,low\n1,9,high\n", "--packet-column", "priority=none", 1000),
        ("time,length,deadline\n0,9,50\n1,9,50\n", "--packet-unit", "deadline=ms", 1000),
        ("time,length,deadline\n0,9,0.25\n1,9,1.25\n", "--packet-column", "expiry=deadline", 1000),
    ],
)
def test_a_doubt_stops_the_run_and_names_the_option_that_settles_it(
    write, text, option, value, arrival
):
    path = write(text)
    message = refusal("--packet-trace", path)
    assert f"{path}: " in message
    assert f"{option} {value.partition('=')[0]}" in message or f"{option} day-first" in message
    options = [word for one in value.split() for word in (option, one)]
    assert read("--packet-trace", path, *options).arrivals().arrival == [0, arrival]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,length\n", "has a header but no rows"),
        ("time,rsrp\n0,1\n", "has no length column"),
        ("time,length\n0,-\n", "has no usable rows (1 with no length, first at line 2)"),
        ("time,length\n0,-5\n1,-6\n2,7\n", "most rows cannot be used (2 with a length out of"),
        ("gap,length\n,5\n,6\n", "'gap' is empty"),
        ('time,length,x\n0,1,"a\n' + "1,2,b\n" * 20, "line 2: a quote is not closed"),
        ("1," * 70_000, "has a line of over"),
        ("<!DOCTYPE html>\n<p>404", "is a web page"),
        ('[{"time": 0}]', "is JSON"),
        (b"PK\3\4", "is a workbook or an archive"),
        (bytes(range(256)), "is not a text file"),
        (gzip.compress(CLEAN.encode())[:-12], "Compressed file ended"),
        (zstd.compress(CLEAN.encode())[:-12], "Compressed file ended"),
        (zstd.compress(CLEAN.encode())[:4] + b"\xff" * 40, "Unable to decompress Zstandard data"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_an_unusable_file_gets_one_line_with_the_cause(write, content, cause):
    path = write(content)
    (line,) = refusal("--packet-trace", path).splitlines()
    assert line.startswith(f"Error: {path}: {cause}")


def test_a_missing_file_is_named(tmp_path):
    assert "gone.csv: No such file" in refusal("--channel-trace", tmp_path / "gone.csv")


def test_one_line_accounts_for_every_row(write):
    path = write("Time,Size\n0,100\n-,5\n1,n/a\n2,about 7\n3,0\n4,100,9\n5,100\n6,100\n")
    assert read("--packet-trace", path).told == (
        f"{path}: time 'Time' in s; length 'Size' in bytes; deadline 100 ms (--deadline-ms); "
        "priority 1 (--priority); 1 subscriber; lasts 6.000 s; 3 rows used, 5 skipped ("
        "1 with no time, first at line 3; 1 with no length, first at line 4; "
        "1 with an unreadable length, first at line 5; 1 with length 0, first at line 6; "
        "1 with more cells than the header, first at line 7)\n"
    )


def test_a_flawed_first_row_is_no_header(write):
    told = read("--packet-trace", write("# bytes, gap_s\n9,inf\n9,0.5\n9,\n9,0.5\n")).told
    assert "1 gaps missing and taken as 0; 3 rows used, 1 skipped" in told


def test_a_guessed_code_page_is_owned_up_to(write):
    path = write("time,length,type\n0,9,видео\n".encode("cp1251"))
    assert "--trace-encoding" in read("--packet-trace", path).told
    assert read("--packet-trace", path, "--trace-encoding", "cp1251").types == [("видео", False)]


_PIECES = [
    *("time", "length", "cqi", "snr", "gap", "deadline", "expiry", "ue", "date", "reward", "ms"),
    *("0", "7", "1.5", "1,500", "-3", "1e308", "1e-320", "9" * 30, "inf", "-", "²", "#", '"'),
    *("12:30", "2024-13-45 10:00:00", "1/2/24 3:04", ",", ",", ";", " ", "\t", "\n", "\n", "\0"),
]
_TABLES = st.builds(
    lambda header, rows: "\n".join(map(",".join, [header, *rows])),
    st.lists(st.sampled_from(_PIECES[:10]), max_size=2).map(lambda more: ["time", "length", *more]),
    st.lists(st.lists(st.sampled_from(_PIECES[11:27]), min_size=2, max_size=4), max_size=5),
)


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(_TABLES | st.lists(st.sampled_from(_PIECES), max_size=30).map("".join))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_text_is_read_or_refused(write, text):
    path = str(write(text, "any.csv"))
    for load in (
        lambda: PacketStore(PacketTrace(files=[path]), 0.001).readings[0],
        lambda: read_series(path, ChannelTrace(), 0.001)[1],
    ):
        try:
            assert load().used > 0
        except TraceError as error:
            assert str(error).startswith(path)
