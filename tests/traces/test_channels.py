"""Reading CQI and SNR, and the channel that is made of them."""

import numpy as np
import pytest

from mrr_sim.radio.link import Link
from mrr_sim.sources import make_channel
from tests.traces.helpers import read, refusal

TWO = [([0, 1], [7, 8]), ([0, 1], [12, 3])]


@pytest.mark.parametrize(
    "text",
    [
        "time,cqi_a,cqi_b\n0,7,12\n1,8,3\n",
        "Time,UE1 SINR (dB),UE2 SINR (dB)\n5,7,12\n6,8,3\n",
        "time,ue,cqi,ul_cqi\n0,10,12,1\n0,9,7,1\n1,9,8,1\n1,10,3,1\n",
        "time,rnti,dir,cqi\n0,1,DL,7\n0,2,DL,12\n0.5,1,UL,1\n1,1,DL,8\n1,2,DL,3\n",
        ",time,ue1,ue2\n0,0,7,12\n1,1,8,3\n",
        "0.5 7 12\n1.5 8 3\n",
        "time,snr_ue1,snr_ue2,cqi\n0,7,12,-\n1,8,3,-\n",
    ],
)
def test_a_subscriber_is_a_column_or_a_label(write, text):
    assert read("--channel-trace", write(text)).series == TWO


def test_files_start_together_and_size_the_cell(write):
    first = write("Timestamp,SNR,CQI\n2020.01.16_12.10.59,1,7\n2020.01.16_12.11.00,1,8\n")
    second = write("Timestamp,,dl_cqi\n1690904173379,,12\n1690904174379,,3\n")
    trace = read("--channel-trace", first, second)
    assert trace.series == TWO
    assert trace.scenario.subscribers.count == 2
    assert "Channel traces are wideband" in trace.told


@pytest.mark.parametrize(
    ("text", "options", "seconds", "values"),
    [
        ("6\r\n0\r\n15\r\n", [], [0, 0.001, 0.002], [6, 0, 15]),
        ("Drive test\n\n6\n7\n", ["--channel-interval-ms", 250], [0, 0.25], [6, 7]),
        ("cqi\n8,5\n9\n", [], [0, 0.001], [8.5, 9]),
        ("time,cqi\n0,1\n0,2\n1,3\n", [], [0, 0.5, 1], [1, 2, 3]),
        ("time,cqi\n0,1\n1,-\n2,255\n3,4\n", [], [0, 3], [1, 4]),
        ("time,cqi\n0,1\n1,2\n281,3\n", [], [0, 1, 2], [1, 2, 3]),
        ("time,cqi\n0,1\n1,2\n281,3\n", ["--channel-max-gap-seconds", 300], [0, 1, 281], [1, 2, 3]),
        ("time,snr\n0,\u22123\n1,(4.5)\n2,2147483647\n3,5-\n", [], [0, 1, 3], [-3, -4.5, -5]),
        ("on,cqi\n2024-01-09,1\n2024-01-10,2\n", [], [0, 86400], [1, 2]),
        ("made,cqi\n2024-01-09 10:00,1\n2024-01-09 10:00,2\n", [], [0, 0.001], [1, 2]),
        ("time,snr,cqi\n0,20,7\n", ["--channel-column", "snr=snr"], [0], [20]),
    ],
)
def test_each_quirk_has_one_reading(write, text, options, seconds, values):
    assert read("--channel-trace", write(text), *options).series == [(seconds, values)]


@pytest.mark.parametrize(
    ("text", "option", "value", "series"),
    [
        ("time,q\n0,7\n", "--channel-column", "cqi=q", [([0], [7])]),
        ("-3.5\n20\n", "--channel-column", "snr=1", [([0, 0.001], [-3.5, 20])]),
        ("time,sinr\n0,100\n1,1000\n", "--channel-unit", "snr=linear", [([0, 1], [20, 30])]),
        ("time;dl_snr\n0;7\n1000;8\n", "--channel-unit", "time=ms", TWO[:1]),
        ("7,2\n8,3\n", "--trace-separator", "comma", [([0, 0.001], [7, 8]), ([0, 0.001], [2, 3])]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(write, text, option, value, series):
    path = write(text)
    assert option in refusal("--channel-trace", path)
    assert read("--channel-trace", path, option, value).series == series


def test_a_file_without_a_measurement_is_refused(write):
    path = write("time,SNR,CQI\n0,-,-\n1,-,-\n")
    assert "no usable rows (2 with no CQI" in refusal("--channel-trace", path)


def test_the_band_carries_the_measured_snr_and_its_rbs_differ(write):
    scenario = read("--channel-trace", write("time_ms,snr\n0,-10\n2,30\n")).scenario
    snr = make_channel(scenario, 1).snr(0, 6)[:, 0]
    # The trace lasts 4 ms and then repeats.
    wideband = np.array([0.1, 0.1, 1000, 1000, 0.1, 0.1])
    assert np.log2(1 + snr).mean(axis=1) == pytest.approx(np.log2(1 + wideband))
    assert (snr.max(axis=1) > 1.5 * snr.min(axis=1)).all()


def test_a_wideband_cqi_link_reports_the_measured_cqi(write):
    path = write("".join(f"{cqi}\n" for cqi in range(16)))
    scenario = read("--channel-trace", path, "--link", "cqi", "--subband-rbs", 0).scenario
    block, _ = Link(scenario, 1, make_channel(scenario, 1)).at(0)
    assert block.cqi[:16, 0, 0].tolist() == list(range(16))
    assert not block.rates_bps[0].any()


def test_subscribers_share_a_trace_at_even_offsets(write):
    path = write("snr\n0\n10\n20\n30\n")
    flat = ["--set", "channel.fading=none"]
    scenario = read("--channel-trace", path, "--subscribers", 2, *flat).scenario
    snr = make_channel(scenario, 1).snr(0, 3)[:, :, 0]
    assert snr == pytest.approx(np.array([[1, 100], [10, 1000], [100, 1]]))


def test_dates_are_the_time_under_any_name_and_two_radios_are_not_two_subscribers(write):
    path = write("when,cqi_nr,cqi_lte\n2024-05-01 08:00:00,4,9\n2024-05-01 08:00:02,5,9\n")
    assert "could each be the cqi" in refusal("--channel-trace", path)
    trace = read("--channel-trace", path, "--channel-column", "cqi=cqi_nr")
    assert trace.series == [([0, 2], [4, 5])]


def test_a_time_that_restarts_is_reported_and_not_jumbled(write):
    trace = read("--channel-trace", write("time,cqi\n0,1\n1,2\n2,3\n0,11\n1,12\n2,13\n"))
    assert trace.series == [([0, 1, 2, 3, 4, 5], [1, 2, 3, 11, 12, 13])]
    assert "time restarts, so its 2 runs" in trace.told


def test_a_subscriber_is_a_cell_and_an_rnti(write):
    text = "time,pci,rnti,cqi\n0,1,0,1\n0,1,70,7\n0,2,70,12\n1,1,70,8\n1,2,70,3\n"
    assert read("--channel-trace", write(text)).series == TWO
