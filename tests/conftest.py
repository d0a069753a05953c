import os

# Before the engine is imported, since its assertions are compiled in or left out.
os.environ.setdefault("MRR_CHECKS", "1")

import pytest
from hypothesis import HealthCheck, settings

from mrr_server.scheduler import Scheduler

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_collection_finish(session):
    """Compile once, outside any test's time limit. Servers then load the same kernels."""
    if session.items and not session.config.option.collectonly:
        Scheduler().warm_up()


@pytest.fixture(scope="session")
def scheduler():
    return Scheduler(max_solve_seconds=60)
