import asyncio
import functools
import socket

import pytest

from mrr_client import Client
from tests.client.stubs import Blocking
from tests.servers import serve


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with serve("--socket", tmp_path_factory.mktemp("run") / "mrr.sock") as running:
        yield running


@pytest.fixture(params=["stream", "unary", "async stream", "async unary"])
def connect(request):
    """Opens clients of one kind, all with the blocking interface."""
    opened = []

    def open_client(server, **options):
        kind = functools.partial(Blocking, runner) if "async" in request.param else Client
        opened.append(kind(server, stream="stream" in request.param, **options))
        return opened[-1]

    with asyncio.Runner() as runner:
        yield open_client
        for client in opened:
            client.close()


@pytest.fixture
def dead_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{reserved.getsockname()[1]}"
