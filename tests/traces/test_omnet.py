"""OMNeT++'s result files, written here by the rules of its exporters."""

import gzip

import pytest

from tests.traces.helpers import read, refusal

RUN = "Urban-3-20250607-09:15:00-4242"
# Module, name, times and values.
CQI = [
    ("Cell.ue[2].cellularNic.nrPhy", "averageCqiDl:vector", [0.5, 0.75, 1], [7, 8, 6]),
    ("Cell.ue[10].cellularNic.nrPhy", "averageCqiDl:vector", [0.5, 1.5], [12, 3]),
]
SINR = [("Cell.ue[2].cellularNic.nrChannelModel[0]", "measuredSinrDl:vector", [1, 3], [-2.5, 17])]
OTHERS = [
    ("Cell.ue[2].cellularNic.nrPhy", "averageCqiUl:vector", [0.5, 0.6], [1, 2]),
    ("Cell.ue[2].cellularNic.phy", "averageCqiDl:vector", [], []),
    ("Cell.gnb.cellularNic.bgTrafficGenerator[0]", "bgAverageCqiDl:vector", [0.5], [15]),
    ("Cell.server.app[0]", "packetSent:vector(packetBytes)", [0.25, 0.254], [300, 500]),
]


def vec(vectors, events=True):
    lines = ["version 3", f"run {RUN}", "attr network Cell", 'config **.x "1 2 3"', ""]
    for index, (module, name, times, values) in enumerate(vectors):
        lines += [f"vector {index} {module} {name} {'ETV' if events else 'TV'}", "attr unit dB"]
        event = "\t77" if events else ""
        lines += [f"{index}{event}\t{t}\t{v}" for t, v in zip(times, values, strict=True)]
    return "\n".join(lines) + "\n"


def records(vectors, run=RUN):
    lines = ["run,type,module,name,attrname,attrvalue,value,vectime,vecvalue"]
    lines += [f"{run},runattr,,,network,Cell,,,", f"{run},scalar,Cell,averageCqiDl:mean,,,9.5,,"]
    for module, name, *columns in vectors:
        times, values = (" ".join(map(str, column)) for column in columns)
        lines += [f'{run},vector,{module},{name},,,,"{times}","{values}"']
        lines += [f"{run},attr,{module},{name},unit,cqi,,,"]
    return "\n".join(lines) + "\n"


def vertical(vectors):
    lines = [",".join(f'"{name} {at} ($x=1, #0 - {RUN})",' for at, name, *_ in vectors)]
    for row in range(max(len(times) for _, _, times, _ in vectors)):
        pairs = (f"{t[row]},{v[row]}" if row < len(t) else "," for _, _, t, v in vectors)
        lines.append(",".join(pairs))
    return "\n".join(lines) + "\n"


def horizontal(vectors):
    lines = ["run,x,repetition,module,name,rowtype,data..."]
    for module, name, times, values in vectors:
        lines += [",".join(map(str, [RUN, 1, 0, module, name, "TIME", *times]))]
        lines += [",".join(map(str, [RUN, 1, 0, module, name, "VALUE", *values]))]
    return "\n".join(lines) + "\n"


def mixed(vectors):
    scalars = "run,repetition,module,name,value\n" + f"{RUN},0,Cell,sent:count,4\n" * 3000
    statistics = f"run,repetition,module,name,count\n{RUN},0,Cell,delay:stats,4\n"
    parts = {"SCALARS": scalars, "VECTORS": vertical(vectors), "STATISTICS": statistics}
    return "".join(f"\n**** {name} ****\n{text}" for name, text in parts.items())


LAYOUTS = {
    "vec": vec,
    "vec without events": lambda vectors: vec(vectors, events=False),
    "vec packed": lambda vectors: gzip.compress(vec(vectors).encode()),
    "CSV-R": records,
    "CSV-R with tabs": lambda vectors: records(vectors).replace(",", "\t").encode("utf-16"),
    "CSV-S": vertical,
    "CSV-S with semicolons": lambda vectors: vertical(vectors).replace(",", ";"),
    "CSV-S with tabs": lambda vectors: (
        vertical(vectors).replace('"', "").replace(",", "\t").replace("=1\t", "=1,")
    ),
    "CSV-S horizontal": horizontal,
    "CSV-S among scalars": mixed,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_ue_gets_its_downlink_cqi_and_nothing_else(write, layout):
    trace = read("--channel-trace", write(LAYOUTS[layout](OTHERS + SINR + CQI[::-1])))
    assert trace.series == [([0, 0.25, 0.5], [7, 8, 6]), ([0, 1], [12, 3])]
    assert "OMNeT++ vectors" in trace.told
    assert "5 rows used, 0 skipped" in trace.told


@pytest.mark.parametrize("layout", [vec, records, vertical, horizontal])
def test_the_sinr_stands_in_for_the_cqi_or_is_chosen(write, layout):
    expected = [([0, 2], [-2.5, 17])]
    assert read("--channel-trace", write(layout(OTHERS + SINR))).series == expected
    chosen = ("--channel-column", "snr=measuredSinrDl")
    assert read("--channel-trace", write(layout(CQI + SINR)), *chosen).series == expected


def test_other_vectors_are_listed_and_may_be_chosen(write):
    path = write(vec(OTHERS))
    message = refusal("--channel-trace", path)
    assert "--channel-column cqi=NAME or snr=NAME" in message
    assert "averageCqiUl:vector, bgAverageCqiDl:vector, packetSent" in message
    trace = read("--channel-trace", path, "--channel-column", "cqi=averageCqiUl:vector")
    assert trace.series == [([0, 0.1], [1, 2])]

    assert "--packet-column length=NAME" in refusal("--packet-trace", path)
    chosen = ("--packet-column", "length=packetSent:vector(packetBytes)")
    packets = read("--packet-trace", path, *chosen).arrivals()
    assert (packets.arrival, packets.length_bytes) == ([0, 4], [300, 500])


def test_a_second_carrier_is_not_a_second_subscriber(write):
    second = ("Cell.ue[2].cellularNic.nrChannelModel[1]", "measuredSinrDl:vector", [1], [30])
    path = write(vec([*SINR, second]))
    assert "nrChannelModel[1].measuredSinrDl" in refusal("--channel-trace", path)
    chosen = ("--channel-column", "snr=nrChannelModel[1].measuredSinrDl")
    assert read("--channel-trace", path, *chosen).series == [([0], [30])]


def test_columns_given_by_number_never_mix_vectors(write):
    numbers = ("--channel-column", "time=3", "--channel-column", "snr=4")
    trace = read("--channel-trace", write(vec(OTHERS + SINR)), *numbers)
    assert trace.series == [([0, 2], [-2.5, 17])]
    numbers = (
        "--channel-column",
        "time=1",
        "--channel-column",
        "snr=2",
        "--channel-unit",
        "time=s",
    )
    assert read("--channel-trace", write(vertical(SINR)), *numbers).series == trace.series


def test_a_title_moved_over_its_values_makes_a_plain_table(write):
    path = write(f"time,averageCqiDl:vector Cell.ue.phy (#0 - {RUN})\n0.5,7\n1.5,8\n")
    assert read("--channel-trace", path).series == [([0, 1], [7, 8])]


def test_each_run_of_a_ue_is_a_subscriber(write):
    trace = read("--channel-trace", write(records(SINR) + records(SINR, run="Urban-4")))
    assert trace.series == [([0, 2], [-2.5, 17])] * 2


def test_a_vector_may_be_longer_than_a_tables_line(write):
    times = [row / 1000 for row in range(30_000)]
    long = (*CQI[0][:2], times, [row % 16 for row in range(30_000)])
    assert read("--channel-trace", write(records([long]))).series == [long[2:]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"version 3\nrun {RUN}\nscalar Cell sent:count 4\n", "no vector data"),
        (records([]), "no vector data"),
        (f"file 812 1700000000   \nversion 3\nrun {RUN}\n", "index of a vector file"),
        (records(CQI).replace("7 8 6", "7 8"), "line 4: 'averageCqiDl:vector' has 3 times and 2"),
        (records(CQI).replace("0.75", "..."), "line 4: NumPy has cut this vector short"),
    ],
    ids=["scalars", "no vectors", "index", "cut short", "abbreviated"],
)
def test_a_result_without_whole_vectors_is_refused(write, text, cause):
    assert cause in refusal("--channel-trace", write(text))
