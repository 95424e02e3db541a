"""Runs on a real cluster of worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import chain

import psutil
import pytest
from distributed import Client, LocalCluster
from runs.splits import RUNS, assert_same, run, slow_down

import st2e
from st2e._run import cluster

# With no dashboard address, a scheduler would still serve its health pages on port 8787.
# Older workers would serve theirs on every interface.
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "worker_dashboard_address": "127.0.0.1:0",
}
pytestmark = [
    pytest.mark.filterwarnings("ignore::st2e.St2eWarning"),
    pytest.mark.xdist_group("dask"),
]


@contextmanager
def two_workers():
    settings = {"n_workers": 2, "threads_per_worker": 1, **LOOPBACK}
    with LocalCluster(**settings) as local, Client(local, set_as_default=False) as connected:
        yield connected


@pytest.fixture(scope="module")
def client():
    with two_workers() as connected:
        yield connected


@pytest.mark.parametrize("kind", RUNS)
def test_a_cluster_gives_the_plain_result(client, kind):
    assert_same(run(kind, client=client), run(kind))
    assert not leftovers(client)


def test_a_run_that_is_out_of_time_has_no_gaps(client, monkeypatch):
    slow_down(monkeypatch)
    stopped = run("paper", kappa=8, n_paths=10**9, max_seconds=9, keep_paths=False, client=client)
    monkeypatch.undo()
    assert_same(stopped, run("paper", kappa=8, n_paths=stopped.n_paths, keep_paths=False))
    assert not leftovers(client)


def test_the_tests_cluster_listens_only_on_spare_loopback_ports(client):
    processes = map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()])
    sockets = [one for process in processes for one in process.net_connections()]
    listening = [one.laddr for one in sockets if one.status == psutil.CONN_LISTEN]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert 8787 not in {address.port for address in listening}


def test_an_address_a_checkpoint_and_precision(client, tmp_path):
    path = tmp_path / "run.ckpt"
    run("paper", checkpoint=path)
    wanted = {"n_paths": None, "precision": 0.02}
    result = run("paper", client=client.scheduler.address, checkpoint=path, **wanted)
    assert_same(result, run("paper", **wanted))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_losing_a_worker_midway(client, monkeypatch):
    victims = list(client.run(os.getpid).values())[:1]
    account = cluster.Cluster._account

    def kill_midway(self, *arguments):
        account(self, *arguments)
        if victims and self._members > 20_000:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(cluster.Cluster, "_account", kill_midway)
    result = run("paper", n_paths=150_000, client=client)
    assert not victims
    assert_same(result, run("paper", n_paths=150_000))


def leftovers(client):
    def on_scheduler(dask_scheduler):
        return [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]

    on_workers = client.run(lambda dask_worker: list(dask_worker.plugins), on_error="ignore")
    names = [*client.run_on_scheduler(on_scheduler), *chain(*on_workers.values())]
    return [name for name in names if "st2e" in name]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_killed_client_leaves_nothing_behind(client):
    flags = f"--target y --paths 1e9 --kappa 4 --scheduler {client.scheduler.address}".split()
    command = [sys.executable, "-m", "st2e", "rank", st2e.datasets.diabetes_path(), *flags]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: any(client.processing().values()))
            assert leftovers(client)
        finally:
            process.kill()
    wait_until(lambda: not leftovers(client))


def test_losing_a_worker_while_the_data_are_sent():
    def die_at_the_next_plugin(dask_worker):
        import os

        dask_worker.handlers["plugin-add"] = lambda **_: os._exit(1)

    # A cluster of its own: on a busy machine the shared one may not regain a worker that it lost.
    with two_workers() as client:
        victim = min(client.nthreads())
        client.run(die_at_the_next_plugin, workers=[victim])
        assert_same(run("paper", client=client), run("paper"))
        assert victim not in client.nthreads()


def test_a_worker_without_st2e_is_named():
    hidden = "import sys; sys.modules['st2e'] = None; from distributed.cli.dask_worker import main"
    with LocalCluster(n_workers=0, **LOOPBACK) as local, Client(local) as client:
        flags = ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
        command = [sys.executable, "-c", f"{hidden}; main()", local.scheduler_address, *flags]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as worker:
            try:
                client.wait_for_workers(1, timeout=60)
                with pytest.raises(
                    st2e.InputError, match=r"worker tcp.* cannot import st2e.*Install"
                ):
                    run("paper", client=client)
            finally:
                worker.kill()
        assert not leftovers(client)


def test_an_adaptive_cluster_grows(monkeypatch):
    class Grown(Exception):
        pass

    account, deadline = cluster.Cluster._account, time.monotonic() + 40
    adapting = []

    def stop_once_grown(self, *arguments):
        account(self, *arguments)
        assert time.monotonic() < deadline
        if len(local.workers) > 1:
            raise Grown
        # Two slow tasks on a busy machine would also ask for a second worker, but not a third.
        if client.sync(client.scheduler.adaptive_target) > 2 and not adapting:
            adapting.append(local.adapt(minimum=1, maximum=2, interval="100ms"))

    monkeypatch.setattr(cluster.Cluster, "_account", stop_once_grown)
    threads = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    local = LocalCluster(**threads, **LOOPBACK)
    with local, Client(local) as client, pytest.raises(Grown):
        run("paper", n_paths=10**9, kappa=4, client=client)


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as unlistening, pytest.raises(st2e.InputError, match="Cannot reach"):
        unlistening.bind(("127.0.0.1", 0))
        run("paper", client=f"tcp://127.0.0.1:{unlistening.getsockname()[1]}")
