import contextlib
import os
from pathlib import Path

import pytest

from tests.client.stubs import stub_socket
from tests.ns3.programs import build
from tests.ocudu.gnb import Gnb
from tests.servers import serve


@pytest.fixture(scope="session")
def stand_in():
    headers = {"google/protobuf/message_lite.h": "libprotobuf-dev"}
    folder = build("tests/ocudu", "build/ocudu-stand-in", headers, {"protoc": "protobuf-compiler"})
    return folder / "stand_in"


@pytest.fixture(scope="session")
def bench():
    path = os.environ.get("OCUDU_BENCH")
    if not path:
        pytest.skip("set OCUDU_BENCH to the mrr_ocudu_bench that was built in OCUDU's tree")
    return Path(path)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with serve("--socket", tmp_path_factory.mktemp("ocudu") / "mrr.sock") as running:
        yield running


@pytest.fixture
def start(stand_in):
    """`start(socket, **settings)` gives a gNB."""
    with contextlib.ExitStack() as stack:
        yield lambda socket, **values: stack.enter_context(
            contextlib.closing(Gnb(stand_in, socket=socket, **values))
        )


@pytest.fixture
def scripted(stand_in):
    """`scripted(answer, **settings)` gives a gNB, and the requests that `answer` is put."""
    with contextlib.ExitStack() as stack:

        def start(answer, **values):
            stub = stack.enter_context(stub_socket(lambda request, _: answer(request)))
            socket = stub.address.removeprefix("socket:")
            gnb = stack.enter_context(contextlib.closing(Gnb(stand_in, socket=socket, **values)))
            return gnb, stub.requests

        yield start
