"""Runs in other threads, other processes and on a Dask cluster."""

import multiprocessing
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from conftest import scheduler_address, until

import edrecon

QUICK = edrecon.Auto(effort=0.2)
SHORT = edrecon.Scenario("short", loops=10)


def outcomes(results):
    return [(r.run, r.energy, r.loops, r.image.tobytes(), r.start.tobytes()) for r in results]


def job(executor=None):
    return outcomes(edrecon.ensemble(edrecon.stand_in(), 3, None, executor, scenario=QUICK, seed=1))


class Bare:
    """All that is asked of an executor."""

    def submit(self, function, *arguments):
        return SimpleNamespace(result=lambda: function(*arguments))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_any_executor_thread_or_fork_gives_the_local_results():
    local, fork = job(), multiprocessing.get_context("fork")
    with ProcessPoolExecutor(2, fork) as processes:
        assert job(processes) == processes.submit(job).result() == local
    with ThreadPoolExecutor(3) as threads:
        assert job(threads) == job(Bare()) == local
        assert list(threads.map(job, [None] * 3)) == [local] * 3


def test_a_comparison_on_an_executor_fits_once(target, monkeypatch):
    local, fits, fit = edrecon.compare(target[:40], [SHORT], 3, seed=1), [], edrecon._core.fit
    monkeypatch.setattr(edrecon._core, "fit", lambda *given: fits.append(1) or fit(*given))
    sent = edrecon.compare(target[:40], [SHORT], 3, seed=1, executor=Bare())
    assert outcomes(sent["short"]) == outcomes(local["short"])
    assert len(fits) == 1


def test_killing_a_dask_worker_loses_no_run(cli, launch, target):
    edrecon.write("a.png", target)
    launch("dask scheduler --port 0")
    worker = f"dask worker {(address := scheduler_address())} --nthreads 1"
    doomed = launch(worker)
    command = "reconstruct a.png -n 16 --effort 0.3 --seed 1"
    client = launch(f"edrecon {command} -o sent --scheduler {address}")
    until(lambda: list(Path().glob("sent/reconstruction*")))
    doomed.kill()
    assert len(list(Path("sent").glob("reconstruction*"))) < 16
    launch(worker)
    cli(*command.split(), "-o", "local")
    assert client.wait(120) == 0
    for path in Path("local").iterdir():
        assert path.read_bytes() == Path("sent", path.name).read_bytes()


def test_an_unreachable_scheduler_gets_one_sentence(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        command = [sys.executable, "-m", "edrecon", "bench", "--scheduler", address]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("edrecon: No Dask scheduler answers")
    assert done.stderr.count("\n") == 1


def test_a_notebook_shows_a_result_and_a_comparison(target):
    comparison = edrecon.compare(target[:30, :30], [edrecon.Auto("<b>", effort=0.1)], 2)
    assert '<img src="data:image/png' in comparison.best["<b>"]._repr_html_()
    for shown in comparison, comparison.best["<b>"]:
        assert "&lt;b&gt;" in shown._repr_html_()
