"""A real Dask scheduler and worker processes, on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import psolab
from psolab._running.experiments import cluster


@pytest.fixture
def client():
    settings = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0, "protocol": "tcp"}
    with (
        distributed.LocalCluster(**settings, dashboard_address="127.0.0.1:0") as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        yield client


@contextlib.contextmanager
def worker(client, folder, threads=1, **environment):
    options = "--no-nanny --no-dashboard --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_worker",
        client.scheduler.address,
        f"--nthreads={threads}",
        *options.split(),
    ]
    process = subprocess.Popen(command, cwd=folder, env=os.environ | environment)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_killing_a_worker_in_mid_run_changes_nothing(client, tmp_path):
    gate = str(tmp_path / "gate")

    def inertia(t, T):
        """Hold a worker in one of its tasks, and leave its process number, until the gate opens."""
        while not os.path.exists(gate):
            Path(f"{gate}-{os.getpid()}").touch()
            time.sleep(0.05)
        return 0.9 - 0.5 * t / T

    algorithms = {"plain": psolab.PSO(), "mine": psolab.PSO(inertia=inertia)}
    problems = [psolab.problem("rastrigin"), psolab.problem(lambda x: abs(x).sum(), dim=2, bounds=(-1, 1))]
    request = {"algorithms": algorithms, "problems": problems, "runs": 16, "iterations": 50, "record": "best"}
    with ThreadPoolExecutor() as pool, worker(client, tmp_path) as victim, worker(client, tmp_path):
        client.wait_for_workers(2, timeout=120)
        running = pool.submit(psolab.run, **request, client=client.scheduler.address)
        for _ in range(3000):
            if caught := os.path.exists(f"{gate}-{victim.pid}") or running.done():
                break
            time.sleep(0.1)
        unfinished = not running.done()
        victim.kill()
        Path(gate).touch()
        remote = running.result(timeout=300)
    assert caught and unfinished
    local = psolab.run(**request)
    assert_frame_equal(remote.runs, local.runs, check_exact=True)
    np.testing.assert_equal(remote._curves, local._curves)


def test_a_worker_with_another_version_is_named(client, tmp_path):
    shutil.copytree(Path(psolab.__file__).parent, tmp_path / "psolab")
    with (tmp_path / "psolab" / "__init__.py").open("a") as file:
        file.write('__version__ = "0.0.1"\n')
    with (
        worker(client, tmp_path, PYTHONPATH=str(tmp_path)),
        pytest.raises(RuntimeError, match=r"worker tcp://127.0.0.1:\d+ has psolab 0.0.1"),
    ):
        psolab.run(psolab.PSO(), psolab.problem("sphere"), runs=1, iterations=1, client=client)


def test_a_scheduler_without_workers_is_explained(client, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    with pytest.raises(ConnectionError, match="no worker"):
        psolab.run(psolab.PSO(), psolab.problem("sphere"), client=client)


@pytest.mark.parametrize("leaves", ["worker", "scheduler"])
def test_a_cluster_that_goes_in_mid_run_is_explained_and_finished_runs_are_kept(
    client, tmp_path, monkeypatch, leaves
):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 1)
    cache, gate, calls = tmp_path / "cache", str(tmp_path / "gate"), tmp_path / "calls"

    def stuck(x):
        """Let the first run's 20 × 6 calls through, since the cache needs that run for its key."""
        with calls.open("a") as tally:
            tally.write(".")
        while calls.stat().st_size > 120 and not os.path.exists(gate):
            time.sleep(0.05)
        return 0.0

    problems = [psolab.problem("sphere"), psolab.problem(stuck, dim=1, bounds=(0, 1))]
    request = {"algorithms": psolab.PSO(), "problems": problems, "runs": 2, "iterations": 5, "cache": cache}
    with ThreadPoolExecutor() as pool, worker(client, tmp_path, threads=2) as only:
        client.wait_for_workers(1, timeout=120)
        running = pool.submit(psolab.run, **request, client=client.scheduler.address)
        for _ in range(1200):
            if (kept := list(cache.glob("*/*.npz"))) or running.done():
                break
            time.sleep(0.1)
        only.kill() if leaves == "worker" else client.cluster.close()
        with pytest.raises(ConnectionError, match="no worker" if leaves == "worker" else "Dask scheduler"):
            running.result(timeout=120)
    written = kept[0].stat().st_mtime_ns
    Path(gate).touch()
    assert_frame_equal(psolab.run(**request).runs, psolab.run(**request | {"cache": None}).runs)
    assert kept[0].stat().st_mtime_ns == written


def test_an_unreachable_scheduler_is_explained(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(ConnectionError, match="Cannot reach a Dask scheduler at 'tcp://127.0.0.1"):
            psolab.run(
                psolab.PSO(), psolab.problem("sphere"), client=f"tcp://127.0.0.1:{ours.getsockname()[1]}"
            )


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install ".\[cluster\]"'):
        psolab.run(psolab.PSO(), psolab.problem("sphere"), client=object())
