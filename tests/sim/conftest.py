import pytest

from mrr_client import Client
from mrr_sim import simulation
from mrr_sim.scenario import Scenario
from mrr_sim.simulation import simulate
from mrr_sim.traffic import GeneratedTraffic
from tests.sim.scripted import Script


@pytest.fixture(scope="session")
def transport():
    # Imported here, so that the tests that need no scheduler do not load one.
    from mrr_server.local import LocalTransport

    return LocalTransport("native")


@pytest.fixture
def play(transport, monkeypatch):
    def run(packets, values=None, dead_slots=(), **options):
        cell = {"subscribers.count": 1, "carrier.prbs": 4, "run.warmup_seconds": 0}
        scenario = Scenario().with_values(cell | (values or {}))
        script = Script(packets, dead_slots, scenario.subscribers.count)
        if scenario.has_elastic:
            script.types = GeneratedTraffic(scenario, 1).types
        monkeypatch.setattr(simulation, "make_traffic", lambda *_: script)
        monkeypatch.setattr(simulation, "make_channel", lambda *_: script)
        return simulate(scenario, "edf", 1, Client(transport), **options)

    return run
