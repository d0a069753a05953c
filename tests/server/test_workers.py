import os
import signal

import psutil
import pytest

from mrr_client import Client
from tests.server.calls import connect, snapshot
from tests.server.test_start import failure
from tests.servers import eventually, serve


def call_on_new_connections(server, count):
    for slot in range(count):
        with connect(server) as stub:
            assert stub.Decide(snapshot(slot)).slot == slot


def connections(pid, port):
    sockets = psutil.Process(pid).net_connections("tcp")
    return [s for s in sockets if s.laddr.port == port and s.status == psutil.CONN_ESTABLISHED]


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def pair():
    with serve("--workers", 2) as server:
        yield server


def test_workers_share_the_address_and_one_set_of_metrics(pair):
    clients = [Client(pair.address) for _ in range(40)]  # all on one worker: 1 time in 2^39
    for client in clients:
        client.send(snapshot(policy="edf"))
    assert all(connections(pid, pair.port) for pid in pair.worker_pids)
    assert pair.metric("mrr_solve_seconds_count", policy="edf") == 40
    assert pair.metric("mrr_open_streams") == 40
    assert pair.metric("mrr_workers") == 2
    for client in clients:
        client.close()


def test_a_second_server_cannot_join_the_workers_port(pair):
    assert "already in use" in failure("--listen", pair.address, "--workers", 2)


def test_a_dead_worker_is_replaced_and_its_counts_stay(pair):
    call_on_new_connections(pair, 20)
    before = pair.metric("mrr_call_seconds_count")
    os.kill(pair.worker_pids[0], signal.SIGKILL)
    assert "signal 9" in pair.wait_for("worker_died")["message"]
    call_on_new_connections(pair, 10)
    assert pair.wait_for("worker_replaced")["worker_pid"] not in pair.worker_pids
    call_on_new_connections(pair, 10)
    assert pair.metric("mrr_call_seconds_count") == before + 20
    assert (pair.metric("mrr_workers"), pair.metric("mrr_worker_restarts_total")) == (2, 1)


def test_a_lone_worker_comes_back_on_its_port_and_dies_with_its_supervisor():
    with serve() as server:
        call_on_new_connections(server, 1)
        os.kill(server.worker_pids[0], signal.SIGKILL)
        pid = server.wait_for("worker_replaced")["worker_pid"]
        call_on_new_connections(server, 1)
        server.process.kill()
        eventually(lambda: is_gone(pid))
