"""Time and peak memory of reading a simulated VUE export, at a tenth, in full and packed.

python benchmarks/acoustic.py [--rows 10000000]
"""

import argparse
import gzip
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.acoustic.read import read_acoustic
from hmmtag.data.acoustic.settings import AcousticSettings

FISH, RECEIVERS, DAYS = 300, 60, 730
START = np.datetime64("2022-01-01")


def write_export(path: Path, rows: int) -> None:
    """Visits of ten detections each, shuffled: the order of the rows is no help."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("Date and Time (UTC),Receiver,Transmitter,Sensor Value,Station Name\n")
        for done in range(0, rows, 100_000):
            visits = rng.integers([DAYS * 86_400, RECEIVERS, FISH], size=(10_000, 3))
            table = rng.permutation(np.repeat(visits, 10, axis=0))[: rows - done]
            times = (
                START + (table[:, 0] + rng.integers(1800, size=len(table))).astype("m8[s]")
            ).astype(str)
            file.writelines(
                f"{stamp[:10]} {stamp[11:]},VR2W-{100000 + site},A69-9001-{tag},,Station {site}\n"
                for stamp, (_, site, tag) in zip(times.tolist(), table.tolist(), strict=True)
            )


def packed(path: Path, suffix: str) -> Path:
    archive = path.with_suffix(suffix)
    if suffix == ".zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
            file.write(path, path.name)
    elif suffix == ".gz":
        with path.open("rb") as plain, gzip.open(archive, "wb", compresslevel=1) as stream:
            shutil.copyfileobj(plain, stream)
    return archive


def measure(path: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the process's peak in MB."""
    codes = [f"A69-9001-{tag}" for tag in range(FISH)]
    fish = pd.DataFrame({"fish": codes, "transmitter_id": codes, "released": START})
    settings = AcousticSettings(files=[path], time_zone="America/New_York", dead_after_days=30)
    clock, cpu = time.perf_counter(), time.process_time()
    read_acoustic(settings, path.parent, fish, START + np.arange(0, DAYS, 30))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    return time.perf_counter() - clock, time.process_time() - cpu, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    full = parser.parse_args().rows
    costs = []
    print(
        f"{'detections':>12} {'file':>5} {'file MB':>8} {'seconds':>8} {'CPU s':>8} {'peak MB':>8}"
    )
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "export.csv"
        for rows, suffix in [(full // 10, ".csv"), (full, ".csv"), (full, ".zip"), (full, ".gz")]:
            if suffix == ".csv":
                write_export(plain, rows)
            path = packed(plain, suffix)
            # A new process for each size, so that the peak is the reader's own.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, cpu, peak = pool.apply(measure, (path,))
            costs.append(cpu)
            size = path.stat().st_size / 1e6
            print(f"{rows:12,} {suffix:>5} {size:8.0f} {seconds:8.1f} {cpu:8.1f} {peak:8.0f}")
    print(f"Ten times the detections take {costs[1] / costs[0]:.1f} times the CPU time.")
    print(f"A zip archive takes {costs[2] / costs[1]:.2f} times that of the plain file.")


if __name__ == "__main__":
    main()
