import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.server.browser import chromium
from tests.server.calls import connect, refused, reported, sliced, sliced_uplink, snapshot
from tests.servers import eventually, needs, serve, simulating

pytestmark = needs("chromium", "chromedriver")


@pytest.fixture(scope="module")
def page():
    with chromium() as opened:
        yield opened


def number(page, tile):
    return float(page.text(f"#{tile} strong").replace(",", "").rstrip("%"))


def keep_calling(page, headline, call):
    def shown():
        call()
        return page.text("#headline") == headline

    eventually(shown)


def test_the_page_follows_a_simulator_on_two_workers_until_the_server_goes(page):
    with serve("--workers", 2) as server:
        page.driver.get(server.page_url)
        eventually(lambda: page.text("#headline") == "No traffic")
        assert page.text("#fleet").startswith("2 workers")

        cell = ["--server", server.address, "--rate", 8000, "--packets", 4000]
        with simulating(*cell) as first, simulating(*cell, "--policy", "edf") as second:
            eventually(lambda: page.text("#headline").endswith("its slot"))
            assert first.wait() == second.wait() == 0
        names = ["mrr-lp2 · ortools", "edf · ortools"]
        eventually(lambda: page.all("#histograms .name") == names)
        assert len(page.all("#histograms .bar")) > 4
        assert all(page.all("#latency .trace", "node.getAttribute('d')"))
        assert "slot, 1 ms" in page.text("#latency")
        assert page.text("#p99").endswith(("µs", "ms"))
        assert 20 < number(page, "rb-use") <= 100
        assert not page.text("#urllc p").startswith("0 served")
        assert number(page, "errors") == 0
        assert page.all("#slices", "node.hidden") == [True]
        assert "RB 14" in page.text("#grid")
        assert not page.driver.get_log("browser")
    eventually(lambda: page.text("#headline") == "The server has gone")


def test_slices_and_shortfalls_are_shown(page):
    page.driver.get("about:blank")
    page.driver.get_log("browser")  # the last test's server has gone
    with serve() as server, connect(server) as stub:  # The shared one has other tests' slices.
        page.driver.get(server.page_url)
        eventually(lambda: stub.Decide(sliced()) and page.all("#slices h3"))
        assert page.all("#slices h3") == [f"Downlink slice {label}" for label in (0, 1, 70)]
        assert page.all("#slices strong") == ["0%", "25%", "50%"]
        assert number(page, "shortfalls") >= 1
        assert not page.driver.get_log("browser")


def test_the_callers_view_takes_the_headline_and_the_uplink_has_its_own_figures(page):
    with serve() as server, connect(server) as stub:
        page.driver.get(server.page_url)
        keep_calling(page, "Making its slot", lambda: stub.Decide(snapshot(slot_seconds=10)))
        assert page.text("#view") == "Server's view"
        assert page.all("#uplink", "node.hidden") == [True]

        keep_calling(page, "Missing its slot", lambda: stub.Decide(reported(4, missed_slots=1)))
        assert page.text("#view") == "Caller's view"
        assert page.text("#detail").startswith("Callers had their plan in time for 50% of")
        assert page.text("#latency-title") == "Round trip"
        assert 3.5 < float(page.text("#p50").removesuffix(" s")) < 4.5
        assert number(page, "overruns") == 0

        downlink_use = number(page, "rb-use")
        eventually(lambda: stub.Decide(sliced_uplink()) and page.all("#uplink-guaranteed"))
        assert number(page, "uplink-rb-use") == 100
        assert number(page, "rb-use") == downlink_use < 100
        assert page.all("#traffic tbody th") == ["Downlink, deadline", "Uplink, guaranteed"]
        assert page.all("#slices h3") == ["Uplink slice 0", "Uplink slice 3"]

        # A tile's figure and its note are of one window, whose length is rounded to a second.
        figure, note = page.all("#calls :is(strong, p)")
        calls, seconds = map(float, note.replace(",", "").removesuffix(" s").split(" in "))
        assert calls / (seconds + 0.5) - 0.5 <= float(figure) <= calls / (seconds - 0.5) + 0.5


def test_a_starving_queue_takes_the_headline(page):
    """Under `mxrate`, a download with the worse channel is never served."""
    request = pb.DecideRequest(slot_seconds=0.9, policy=pb.Policy(name="mxrate"))
    for subscriber, rate_bps in enumerate([8000, 800]):
        request.subscribers.add(id=subscriber, rates_bps=[rate_bps])
        request.bearers.add(subscriber=subscriber, queued_bytes=10**6, five_qi=9)

    def next_slot():
        request.state.CopyFrom(stub.Decide(request).state)
        request.slot += 1

    with serve() as server, connect(server) as stub:
        page.driver.get(server.page_url)
        keep_calling(page, "Making its slot, but a queue is starving", next_slot)
        assert page.all("#downlink-elastic .wait", "node.className") == ["wait alarm"]
        longest = server.metric("mrr_longest_wait_seconds")
        assert longest == pytest.approx(0.9 * request.slot, abs=0.91)
        assert server.metric("mrr_served_bytes_total") == pytest.approx(900 * request.slot)


def test_the_verdict_the_counts_and_the_grid_are_those_of_the_calls(page, tmp_path):
    (tmp_path / "token").write_text("s3cret")
    bearer = [("authorization", "Bearer s3cret")]
    with serve("--token-file", tmp_path / "token") as server, connect(server) as stub:
        page.driver.get(server.page_url)

        def fail():
            with refused("UNAUTHENTICATED"):
                stub.Decide(snapshot())

        keep_calling(page, "Every call is failing", fail)

        # Slots of 1 us cannot be made, and slots of 10 s cannot be missed.
        roomy = snapshot(slot_seconds=10)
        keep_calling(page, "Making its slot", lambda: stub.Decide(roomy, metadata=bearer))
        for _ in range(25):
            stub.Decide(snapshot(slot_seconds=1e-6), metadata=bearer)
        keep_calling(page, "Missing its slot", lambda: stub.Decide(roomy, metadata=bearer))
        eventually(lambda: number(page, "overruns") == 25)

        # 80 bits fit in one mini-slot of one RB, and the only one from 0.2 to 0.45 starts at 2/7.
        request = snapshot(slot=2**40)
        urgent = {"arrival": 2**40 + 0.2, "expiry": 2**40 + 0.45, "length_bytes": 10}
        request.packets.append(pb.Packet(id=2**62 + 1, urllc=True, **urgent))
        stub.Decide(request, metadata=bearer)
        eventually(lambda: page.text("#headline") == "No traffic")
        assert "token" in page.text("#grid") and not page.all("#grid rect")
        page.driver.find_element("id", "token").send_keys("s3cret\n")
        eventually(lambda: page.all("#grid .puncture"))

    assert page.text("#slot-note").startswith(f"{2**40} · mrr-lp2")
    assert page.text("#grid .puncture") == f"packet {2**62 + 1}: 80 bits"
    assert all(title.startswith("packet 7:") for title in page.all("#grid .grant"))
    box = "['x', 'width', 'height'].map(name => Number(node.getAttribute(name)))"
    ((left, width, height),) = page.all("#grid .idle", box)
    assert page.all("#grid .puncture", box) == [
        pytest.approx([left + width * 2 / 7, width / 7, height / 2])
    ]
