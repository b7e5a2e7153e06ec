"""Gives small jobs to cores that would be idle, while the run goes on with its own work."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from multiprocessing import current_process
from typing import TypeVar

from hmmtag.running.workers import Workers

MOST = 3  # processes; a run cannot keep more of them busy

Result = TypeVar("Result")


class SpareCores(AbstractContextManager["SpareCores"]):
    """All of ``cores`` but the run's own. Each starts with ``prepare``, to load what it needs."""

    def __init__(self, cores: int, prepare: Callable[[], object]) -> None:
        self._stack, self._count = ExitStack(), min(cores - 1, MOST)
        if current_process().daemon:  # as in a user's own pool, which may start no processes
            self._count = 0
        self._prepare, self._is_awake = prepare, False

    def wake(self) -> None:
        """Start the processes, so that they are ready by the time that the jobs come."""
        if self._count and not self._is_awake:
            self._is_awake = True
            # Jobs wait in a queue of threads, since a process cannot give one back.
            self._queue = self._stack.enter_context(ThreadPoolExecutor(self._count))
            self._workers = self._stack.enter_context(Workers(self._count))
            self._stack.callback(self._queue.shutdown, wait=False, cancel_futures=True)
            for _ in range(self._count):
                self._queue.submit(self._workers.submit(self._prepare).result)

    def __exit__(self, *failure: object) -> None:
        self._stack.close()

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        """What is returned gives the job's result.

        It runs the job here if no core has taken it yet, or if it failed there.
        """
        if not self._count:
            return job
        self.wake()
        future = self._queue.submit(lambda: self._workers.submit(job).result())

        def result() -> Result:
            if future.cancel():
                return job()
            made = future.exception() or future.result()
            return job() if isinstance(made, BaseException) else made

        return result
