"""Flags, and the ways in which a start can fail."""

import shutil
import socket
import subprocess

import pytest
import trustme

from mrr.v1 import scheduler_pb2 as pb
from mrr_compiler.cache import CACHE_DIR
from mrr_compiler.kernels import KERNELS
from mrr_server.support.settings import Address
from tests.server.calls import connect, snapshot
from tests.servers import COMMAND, FREE_PORTS, environment, serve


def failure(*flags, env=None, cwd=None):
    """The one line that a failed start prints."""
    command = [*COMMAND, *FREE_PORTS, *map(str, flags)]
    result = subprocess.run(
        command, env=environment(env), cwd=cwd, capture_output=True, text=True, timeout=120
    )
    assert result.returncode in (1, 2)
    (line,) = (result.stdout + result.stderr).splitlines()
    return line


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    authority = trustme.CA()
    leaf = authority.issue_cert("127.0.0.1")
    leaf.cert_chain_pems[0].write_to_path(folder / "cert")
    leaf.private_key_pem.write_to_path(folder / "key")
    authority.private_key_pem.write_to_path(folder / "other-key")
    (folder / "text").write_text("two\nlines\n")
    (folder / "blank").write_text("\n")
    return folder


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--lisen x", "--listen"),
        ("--listen 50051", "not HOST:PORT"),
        ("--listen 127.0.0.1:70000", "not HOST:PORT"),
        ("--metrics ::1:80", "not HOST:PORT"),
        ("--solver fast", "'ortools', 'native'"),
        ("--workers 0", "--workers"),
        ("--max-solve-seconds nan", "not a number"),
        ("--max-solve-seconds 0", "--max-solve-seconds"),
        ("--busy-poll", "--busy-poll needs --socket"),
        ("--socket text", "text (--socket): the file exists, and is not a socket"),
        ("--socket absent/socket", "absent/socket (--socket): No such file"),
        (f"--socket {'x' * 200}", "path too long"),
        ("--socket socket --socket-mode rw", "not three octal digits"),
        ("--max-waiting-bytes 1000", "--max-waiting-bytes"),
        ("--tls-cert cert", "both --tls-cert and --tls-key"),
        ("--tls-client-ca cert", "both --tls-cert and --tls-key"),
        ("--tls-cert absent --tls-key key", "--tls-cert absent: No such file"),
        ("--tls-cert text --tls-key key", "--tls-cert text: not a PEM certificate"),
        ("--tls-cert cert --tls-key text", "--tls-key text: not a usable PEM private key"),
        ("--tls-cert cert --tls-key other-key", "mismatch"),
        ("--tls-cert cert --tls-key key --tls-client-ca blank", "--tls-client-ca blank: not a PEM"),
        ("--token-file blank", "--token-file blank: expected one line"),
        ("--token-file text", "--token-file text: expected one line"),
        ("--record absent/calls", "--record absent/calls: No such file"),
        ("--record text", "--record text: the file exists"),
    ],
)
def test_a_bad_flag_gives_one_clear_line(files, flags, words):
    assert words in failure(*flags.split(), cwd=files)
    assert (files / "text").read_text() == "two\nlines\n"


def test_a_bad_variable_is_named():
    assert "MRR_WORKERS" in failure(env={"MRR_WORKERS": "many"})


@pytest.mark.parametrize("flag", ["--listen", "--metrics"])
def test_a_port_in_use_gives_one_clear_line(flag):
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert f"{address} ({flag}): Address already in use" in failure(flag, address)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_second_server_cannot_share_the_port(server, workers):
    assert "already in use" in failure("--listen", server.address, "--workers", workers)


def test_variables_set_flags_and_flags_win():
    env = {"MRR_SOLVER": "native", "MRR_MAX_CALLS": 5, "MRR_MAX_SOLVE_SECONDS": 0.25}
    with serve("--max-calls", 7, "--metrics", "off", env=env) as server, connect(server) as stub:
        offer = stub.Describe(pb.DescribeRequest())
        assert stub.Decide(snapshot(explain=True)).decisions[0].solver == "native"
    assert not server.events("compiling")
    assert (offer.default_solver, offer.metrics_port) == ("native", 0)
    assert (offer.limits.max_calls, offer.limits.max_solve_seconds) == (7, 0.25)


def test_a_python_without_memory_files_serves(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os\nvars(os).pop('memfd_create', None)\n")
    with serve(env={"PYTHONPATH": tmp_path}) as server, connect(server) as stub:
        assert stub.Decide(snapshot()).grants[0].completes
        assert server.metric("mrr_worker_restarts_total") == 0


def test_a_first_start_says_that_it_compiles_and_can_be_stopped(tmp_path):
    with serve(env={"MRR_CACHE_DIR": tmp_path}, wait=False) as server:
        assert str(tmp_path) in server.wait_for("compiling")["cache"]
        assert server.stop() == 0


def test_of_two_workers_one_reports_compiling(tmp_path):
    for name, kernel in KERNELS.items():
        if name.startswith("mrr_") and ".policies.plugin." not in name:  # quick to compile
            file = kernel.file(kernel.arguments)
            shutil.copytree((CACHE_DIR / file).parent, (tmp_path / file).parent, dirs_exist_ok=True)
    with serve("--workers", 2, env={"MRR_CACHE_DIR": tmp_path}) as server:
        assert server.metric("mrr_worker_restarts_total") == 0
    assert len(server.events("compiling")) == 1


@pytest.mark.parametrize("text", ["127.0.0.1:0", "[::1]:50051", "localhost:65535"])
def test_an_address_reads_back_as_written(text):
    assert str(Address.parse(text)) == text
