"""OpenAirInterface's MAC statistics, written here by the rules of its source."""

import pytest

from tests.traces.helpers import read, refusal


def gnb_ue(rnti, cqi, sync="in-sync"):
    report = "" if cqi is None else f"UE {rnti}: CQI {cqi}, RI 2, PMI (1,0)\n"
    return (
        f"UE RNTI {rnti} CU-UE-ID 4 {sync} PH 31 dB PCMAX 23 dBm, average RSRP -91 (8 meas)\n"
        f"{report}UE {rnti}: dlsch_rounds 70/3/0/0, dlsch_errors 0, BLER 0.04 MCS (1) 9\n"
        f"UE {rnti}: ulsch_rounds 90/0/0/0, ulsch_errors 0, NPRB 5  SNR 21.5 dB\n"
    )


def enb_ue(rnti, cqi):
    return (
        f"MAC UE rnti {rnti} : in synch, PHR 40 DLCQI {cqi or 0} PUSCH 190 PUCCH 150 RLC disc 0\n"
        "              ULSCH rounds 9/0/0/0, DLSCH rounds 9/0/0/0\n"
    )


@pytest.mark.parametrize("ue", [gnb_ue, enb_ue])
def test_copies_of_the_statistics_file_are_a_second_apart(write, ue):
    copies = [(None, 12), (7, 3), (8, 5)]
    trace = read(
        "--channel-trace", write("".join(ue("9e01", a) + ue("c4d2", b) for a, b in copies))
    )
    assert trace.series == [([0, 1], [7, 8]), ([0, 1, 2], [12, 3, 5])]
    assert "OpenAirInterface" in trace.told


@pytest.mark.parametrize("prefix", ["", "oai-gnb  | \x1b[0m"])
def test_the_log_is_timed_by_frames_which_wrap(write, prefix):
    printouts = {768: gnb_ue("9e01", 7), 896: gnb_ue("9e01", 8), 128: gnb_ue("9e01", 9)}
    log = "[PHY]   starting with 106 PRBs\n" * 2000 + "".join(
        f"5512.25 [NR_MAC] I Frame.Slot {frame}.0\n{text}\n" for frame, text in printouts.items()
    )
    path = write("".join(f"{prefix}{line}\n" for line in log.splitlines()))
    # Frames last 10 ms, and from 896 to 128 is 256 of them.
    assert read("--channel-trace", path).series == [([0, 1.28, 3.84], [7, 8, 9])]


def test_a_cqi_counts_only_once_reported_and_while_in_sync(write):
    printouts = [(0, "in-sync"), (6, "in-sync"), (6, "out-of-sync"), (0, "in-sync")]
    path = write("".join(gnb_ue("9e01", *printout) for printout in printouts))
    assert read("--channel-trace", path).series == [([0, 2], [6, 0])]


def test_the_cqi_lines_alone_are_enough(write):
    path = write("UE 9e01: CQI 4, RI 1, PMI (0,0)\nUE 9e01: CQI 5, RI 1, PMI (0,0)\n")
    trace = read("--channel-trace", path, "--channel-interval-ms", 1280)
    assert trace.series == [([0, 1.28], [4, 5])]


def test_the_uplinks_snr_does_not_stand_in_for_a_missing_cqi(write):
    message = refusal("--channel-trace", write(gnb_ue("9e01", None) * 3))
    assert "OpenAirInterface's log, but no UE in it reports a CQI" in message
