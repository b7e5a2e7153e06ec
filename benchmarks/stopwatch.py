"""Timing on a machine that has other things to do."""

import time
from collections.abc import Callable, Mapping


def fastest(
    calls: Mapping[str, Callable[[], object]],
    rounds: int = 300,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Each call's least time in seconds. They take turns, so a busy spell hits them all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds):
        for name, call in calls.items():
            call()  # its data are then in cache, as they are while sampling
            began = clock()
            call()
            best[name] = min(best[name], clock() - began)
    return best
