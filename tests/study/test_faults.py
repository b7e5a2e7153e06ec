"""Whatever breaks a run, the same command finishes it with the same estimates."""

import errno
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import hmmtag
from hmmtag.running import fitting
from hmmtag.running.output_folder import fit_path
from hmmtag.running.workers import Workers

MODELS = ["F(.) M(.)", "F(.) M(s)", "F(s) M(.)", "F(s) M(s)"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("hmmtag.study.runner.write_report", lambda *arguments: [])


@pytest.fixture
def fitted(monkeypatch):
    """The names of the models that this process goes on to fit."""
    names, real = [], fitting.FitJob.__call__

    def counting(job, *arguments):
        names.append(job.name)
        return real(job, *arguments)

    monkeypatch.setattr(fitting.FitJob, "__call__", counting)
    return names


def run(study, out=None, **options):
    return hmmtag.load_study(study).run(out=out, jobs=1, **options)


def assert_as_unbroken(study, out):
    found = hmmtag.load_results(out).estimates
    pd.testing.assert_frame_equal(found, run(study).estimates, check_exact=True)


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@posix_only
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_resumes(study, command, tmp_path, fitted, how):
    out = tmp_path / "out"
    default_interrupt = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"wait": False, "start_new_session": True, "preexec_fn": default_interrupt}
    process = command("run", study, "--out", out, "--jobs", 2, **options)
    wait_for(lambda: any(out.glob("fits/*.nc")))
    os.killpg(process.pid, getattr(signal, how))
    errors = process.communicate(timeout=120)[1].decode()
    assert process.returncode != 0
    assert "Traceback" not in errors
    stored = len(list(out.glob("fits/*.nc")))
    run(study, out)
    assert len(fitted) == len(MODELS) - stored
    assert not list(out.rglob("*.partial"))
    assert_as_unbroken(study, out)


def test_a_full_disk_leaves_whole_fits_and_no_others(study, tmp_path, fitted, monkeypatch):
    out, write = tmp_path / "out", Path.write_bytes

    def filling(path, content):
        if len(list(out.glob("fits/*.nc"))) == 2:
            write(path, content[:1000])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        with pytest.raises(OSError, match="No space"):
            run(study, out)
    assert len(list((out / "fits").iterdir())) == 2
    with pytest.raises(hmmtag.InputError, match="no finished run"):
        hmmtag.load_results(out)
    fitted.clear()
    run(study, out)
    assert fitted == MODELS[2:]
    assert_as_unbroken(study, out)


def test_only_what_is_missing_or_damaged_is_fitted_again(study, tmp_path, fitted):
    out = tmp_path / "out"
    run(study, out)
    cut, flipped, missing = (fit_path(out, name) for name in MODELS[:3])
    cut.write_bytes(cut.read_bytes()[:5000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    missing.unlink()
    fitted.clear()
    run(study, out)
    assert fitted == MODELS[:3]
    assert_as_unbroken(study, out)


@pytest.mark.parametrize(
    ("old", "new", "file", "refitted"),
    [
        ("A made-up lake", "Another title", "study.toml", []),
        ('"M(.)" = "~ 1"', '"M(.)" = "~ 1"\n"M(l)" = "~ length"', "study.toml", ["F(.) M(l)"]),
        ('release = "~ 1"', 'release = { prior = "beta(2, 2)" }', "study.toml", MODELS[:1]),
        ("release_mortality = 0.15", "release_mortality = 0.16", "study.toml", MODELS[:1]),
        ("[fit]", "[fit]\nmin_ess = 500", "study.toml", MODELS[:1]),
        ("[fit]", '[options]\ntiming = "single_event"\n[fit]', "study.toml", MODELS[:1]),
        (",alive", ",dead", "detections.csv", MODELS[:1]),
        (",10,", ",100,", "fish.csv", MODELS[:1]),
    ],
)
def test_a_stale_fit_is_never_reused(study, edit, tmp_path, fitted, old, new, file, refitted):
    run(study, tmp_path / "out", only=MODELS[:1])
    edit(old, new, file)
    fitted.clear()
    run(study, tmp_path / "out", only=[*MODELS[:1], *refitted])
    assert fitted == refitted


def test_another_seed_is_another_fit(study, tmp_path, fitted):
    for seed in (1, 1, 2):
        run(study, tmp_path / "out", only=MODELS[:1], seed=seed)
    assert fitted == MODELS[:1] * 2


def test_two_runs_into_one_folder_take_turns(study, command, tmp_path):
    out = tmp_path / "out"
    both = [command("run", study, "--out", out, "--jobs", 1, wait=False) for _ in range(2)]
    for process in both:
        process.communicate(timeout=280)
    assert [process.returncode for process in both] == [0, 0]
    assert_as_unbroken(study, out)


def test_a_process_that_dies_takes_no_other_job_with_it(tmp_path):
    def dies_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return "second try"

    jobs = {"once": dies_once, "always": lambda: os._exit(1), "never": lambda: "fine"}
    with Workers(2) as workers:
        results = dict(workers.run(jobs))
    assert (results["once"], results["never"]) == ("second try", "fine")
    assert "died twice" in str(results["always"])


@pytest.fixture
def cluster(tmp_path_factory):
    """A real scheduler and two worker processes on loopback, in a folder of their own."""
    distributed = pytest.importorskip("distributed", reason="Dask is the extra hmmtag[cluster]")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **local) as scheduler:
        line = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        line += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0"]
        elsewhere = tmp_path_factory.mktemp("workers")
        workers = [
            subprocess.Popen(line, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            wait_for(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_estimates(study, command, cluster, tmp_path):
    (scheduler, workers), out = cluster, tmp_path / "out"
    process = command(
        "run", study, "--out", out, "--scheduler", scheduler.scheduler_address, wait=False
    )
    wait_for(lambda: sum(bool(x.processing) for x in scheduler.scheduler.workers.values()) == 2)
    workers[0].kill()
    errors = process.communicate(timeout=280)[1]
    assert process.returncode == 0, errors
    assert_as_unbroken(study, out)
