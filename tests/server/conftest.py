import pytest

from tests.server.calls import connect
from tests.servers import serve


@pytest.fixture(scope="package")
def server():
    """With default flags, for tests that leave it as they found it."""
    with serve() as running:
        yield running


@pytest.fixture
def stub(server):
    with connect(server) as connected:
        yield connected
