"""Drive tests and other channel tables in which a column could be taken for something else."""

import pytest

from tests.traces.helpers import read, refusal

TWO = [([0, 1], [7, 8]), ([0, 1], [12, 3])]
ONE = [([0, 1], [7, 8])]


def table(header, *rows):
    return "\n".join([header, *rows]).replace(" ", ",") + "\n"


# The table, what the question must list, the answer, and the series that it then gives.
DOUBTS = {
    "antennas": (
        table("time sinr_rx0 sinr_rx1", "0 7 1", "1 8 2"),
        "'sinr_rx0' and 'sinr_rx1'",
        "snr=sinr_rx0",
        ONE,
    ),
    "numbered, and alone": (
        table("time snr_1 snr_2", "0 7 12", "1 8 3"),
        "'snr_1' and 'snr_2'",
        "snr=snr_1,snr_2",
        TWO,
    ),
    "numbered, beside a device": (
        table("time modem snr_1 snr_2", "0 a 7 1", "0 b 12 1", "1 a 8 1", "1 b 3 1"),
        "'snr_1' and 'snr_2'",
        "snr=snr_1",
        TWO,
    ),
    "one subscriber's antennas": (
        table("time ue1_snr_0 ue1_snr_1", "0 7 1", "1 8 2"),
        "'ue1_snr_0' and 'ue1_snr_1'",
        "snr=ue1_snr_0",
        ONE,
    ),
    "names that may be anything": (
        table("time cqi_north cqi_south", "0 7 12", "1 8 3"),
        "cqi=NAME,NAME if each column is a subscriber",
        "cqi=cqi_north,cqi_south",
        TWO,
    ),
    "devices on one clock": (
        table("time rig sinr", "0 1 7", "0 2 12", "1 1 8", "1 2 3"),
        "are divided by 'rig'",
        "subscriber=rig",
        TWO,
    ),
    "devices on their own clocks": (
        table("time rig sinr", "0 left 7", "0.3 right 12", "1 left 8", "1.3 right 3"),
        "are divided by 'rig'",
        "subscriber=rig",
        TWO,
    ),
    "one node after another": (
        table("time node sinr", "0 4 7", "1 4 8", "0 5 12", "1 5 3"),
        "are divided by 'node'",
        "subscriber=node",
        TWO,
    ),
    "one device after another, by the wall clock": (
        table("time rig sinr", *(f"9:00:0{t} {rig} {t}" for rig in "ab" for t in range(3))),
        "its dates start again",
        "subscriber=rig",
        [([0, 1, 2], [0, 1, 2])] * 2,
    ),
    "carriers": (
        table("time ue band sinr", "0 a 78 7", "0 a 28 1", "1 a 78 8", "1 a 28 2"),
        "are divided by 'band'",
        "carrier=band",
        ONE,
    ),
    "a device that only uploads": (
        table("time ue test sinr", "0 a DL 7", "0 b UL 12", "1 a DL 8", "1 b UL 3"),
        "'test' may be the direction of the measurement or of a test's traffic",
        "direction=none",
        TWO,
    ),
    "an upload after a download": (
        table("time dir sinr", "0 down 7", "1 down 8", "2 up 20", "3 up 21"),
        "direction=dir to skip",
        "direction=dir",
        ONE,
    ),
    "a phone that returns to a cell": (
        table("time rnti cqi", "0 70 1", "1 70 2", "2 81 3", "3 81 4", "4 70 5", "5 70 6"),
        "subscriber=none for one",
        "subscriber=none",
        [([0, 1, 2, 3, 4, 5], [1, 2, 3, 4, 5, 6])],
    ),
    "a counter": (
        table("step cqi", "1 7", "2 8"),
        "'step' may count time",
        "time=none",
        [([0, 0.001], [7, 8])],
    ),
    "positions without times": (
        table("lat lon sinr", "52.1 4.3 7", "52.0 4.3 8"),
        "suggest a drive test",
        "time=none",
        [([0, 0.001], [7, 8])],
    ),
    "a title over times and values": (
        "CQI of the tram,\n0,7\n1,8\n",
        "column 2 has values but no name",
        "time=1 cqi=2 unit:time=s",
        ONE,
    ),
}


@pytest.mark.parametrize("case", DOUBTS)
def test_a_doubt_lists_the_candidates_and_its_flag_settles_it(write, case):
    text, question, answers, series = DOUBTS[case]
    path = write(text)
    message = refusal("--channel-trace", path)
    assert question in message
    assert f"--channel-column {answers.partition('=')[0]}=" in message
    flags = [
        f"--channel-unit={answer[5:]}" if "unit:" in answer else f"--channel-column={answer}"
        for answer in answers.split()
    ]
    assert read("--channel-trace", path, *flags).series == series


PLAIN = {
    "cars": (table("time vehicle sinr", "0 a 7", "0 b 12", "1 a 8", "1 b 3"), TWO),
    "named subscribers": (table("time load cqi_ue_1 cqi_ue_2", "0 5 7 12", "1 5 8 3"), TWO),
    "an unused carrier": (table("time pcell_snr scell_snr", "0 7 -", "1 8 -"), ONE),
    "a neighbour": (table("time serving_sinr neighbor_sinr", "0 7 1", "1 8 2"), ONE),
    "a report's time": (table("time cqi_time sinr", "0 0.1 7", "1 0.2 8"), ONE),
    "figures that rise": (table("cqi mcs", "7 10", "8 12"), [([0, 0.001], [7, 8])]),
    "numbered rows": (",cqi\n0,7\n1,8\n", [([0, 0.001], [7, 8])]),
    "slots within a time": (
        table("time slot cqi", "0 0 1", "0 1 2", "1 0 3", "1 1 4"),
        [([0, 0.5, 1, 1.5], [1, 2, 3, 4])],
    ),
    "a state that changes within a second": (
        table("time state cqi", "0 D 1", "0 I 2", "1 I 3", "1 I 4", "2 I 5", "2 D 6"),
        [([0, 0.5, 1, 1.5, 2, 2.5], [1, 2, 3, 4, 5, 6])],
    ),
    "UEs in turn": (table("time rnti cqi", "0 1 7", "0.5 2 12", "1 1 8", "1.5 2 3"), TWO),
    "a row that is nobody's": (
        table("time rnti cqi", "0 1 7", "0 2 12", "0.5 65535 1", "1 1 8", "1 2 3"),
        TWO,
    ),
    "no CQI report": (
        table("time dl_cqi", "0 7", "1 0.100000", "2 0", "3 0.5"),
        [([0, 2, 3], [7, 0, 0.5])],
    ),
    "no signal": (
        "rat  pci  rsrp   pl   cfo | mcs  snr  iter  brate\n"
        "lte    3   -70   70   12u |   9  4.5   1.0     2M\n"
        "lte    3   0.0    0   0.0 |   0  0.0   0.0   -nan\n"
        "lte    3  -110  110   12u |   1    0   3.0    90k\n",
        [([0, 2], [4.5, 0])],
    ),
    "Berlin V2X": (
        table(
            "timestamp direction PCell_SNR_1 PCell_SNR_2 SCell_SNR_1 device",
            *("2021-06-24T14:00:00 uplink 7 1 2 pc3", "2021-06-24T14:00:00 downlink 12 1 2 pc4"),
            *("2021-06-24T14:00:01 uplink 8 1 2 pc3", "2021-06-24T14:00:01 downlink 3 1 2 pc4"),
        ),
        TWO,
    ),
    "Lumos5G": (
        table("run_num seq_num lte_rssnr nr_ssSinr", "4 1.0 3 7", "4 2.0 3 2147483647", "4 3 3 8"),
        [([0, 2], [7, 8])],
    ),
}


@pytest.mark.parametrize("case", PLAIN)
def test_a_plain_table_needs_no_flag(write, case):
    text, series = PLAIN[case]
    assert read("--channel-trace", write(text)).series == series


def test_rntis_that_never_overlap_are_one_phone_unless_the_user_says_otherwise(write):
    rows = ("0 301 4e01 1", "1 301 4e01 2", "2 301 n/a 3", "3 88 4e01 4", "4 88 -1 5", "5 88 77 6")
    path = write(table("time pci crnti sinr", *rows))
    trace = read("--channel-trace", path)
    assert trace.series == [([0, 1, 2, 3, 4, 5], [1, 2, 3, 4, 5, 6])]
    assert "3 RNTIs never overlap" in trace.told
    flags = ("--channel-column", "subscriber=crnti", "--channel-column", "cell=pci")
    parted = read("--channel-trace", path, *flags)
    assert sorted(values for _, values in parted.series) == [[1, 2], [4], [6]]
    assert "2 with no RNTI" in parted.told
