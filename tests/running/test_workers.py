"""Workers end with their run, however it ends."""

import subprocess
import sys
import time

import psutil

RUN = """
import os, time
from hmmtag.running.workers import Workers

def job():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(300)

def on_windows():
    os.getppid = lambda parent=os.getppid(): parent  # there it stays as it was
    job()

with Workers(2) as workers:
    list(workers.run({"one": job, "two": on_windows}))
"""


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_busy_workers_end_when_their_run_is_killed():
    with subprocess.Popen([sys.executable, "-c", RUN], stdout=subprocess.PIPE) as run:
        try:
            workers = [psutil.Process(int(run.stdout.readline())) for _ in range(2)]
            assert all(map(is_working, workers))
        finally:
            run.kill()
    deadline = time.monotonic() + 30
    while any(map(is_working, workers)) and time.monotonic() < deadline:
        time.sleep(0.05)
    left = [worker for worker in workers if is_working(worker)]
    for worker in left:
        worker.kill()
    assert not left
