"""The cost of a gradient: lanes, entry dates, the CPU's peak, and structures that users write.

python benchmarks/kernel.py [--records DIR] [--against CHECKOUT]
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import black_bass
import numba
import numpy as np
import pandas as pd
from stopwatch import fastest

import hmmtag
from hmmtag import REST
from hmmtag.inference.sampling import sample
from hmmtag.inference.settings import FitSettings
from hmmtag.model.model import Model
from hmmtag_kernels import operations
from hmmtag_kernels.circuit import LANES, Circuit
from hmmtag_kernels.lanes import multiply_add, store, zeros

WALKERS = 16
PEAK_STEPS = 20_000
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2"}


@numba.njit
def _nothing_but_multiply_adds(lanes: Any, x: float, out: Any) -> None:
    one = zeros(lanes) + x
    a, b, c, d, e = one, one + 1.0, one + 2.0, one + 3.0, one + 4.0
    f, g, h, i, j = one + 5.0, one + 6.0, one + 7.0, one + 8.0, one + 9.0
    for _ in range(PEAK_STEPS):
        a, b, c = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x)
        d, e, f = multiply_add(d, x, x), multiply_add(e, x, x), multiply_add(f, x, x)
        g, h, i = multiply_add(g, x, x), multiply_add(h, x, x), multiply_add(i, x, x)
        j = multiply_add(j, x, x)
    store(out, 0, a + b + c + d + e + f + g + h + i + j)


def gradient(model: Model, lanes: int = LANES) -> Any:
    posterior = model.posterior()
    points = model.starts + 0.1 * np.random.default_rng(0).standard_normal((WALKERS, model.size))
    return partial(Circuit(posterior.parts, posterior.counts, lanes).value_and_gradient, points)


def lanes_and_entry(records: Path) -> None:
    model = black_bass.study(records)._model("model")
    dated = black_bass.study(records, entry="release_date")._model("model")
    # Ten sums must fit in the registers, so both widths are tried.
    peaks = {
        str(n): partial(_nothing_but_multiply_adds, (0,) * n, 0.5, np.zeros(n)) for n in (4, 8)
    }
    calls = {"wide": gradient(model), "one": gradient(model, 1), "dated": gradient(dated)}
    seconds = fastest(calls | peaks)
    each = {name: 1e6 * seconds[name] / WALKERS for name in calls}
    print(
        f"  a gradient for each walker: {each['one']:.1f} us with one lane, {each['wide']:.1f} us"
    )
    print(f"  with {LANES}: {each['one'] / each['wide']:.1f} times cheaper")
    print(f"  release_date costs {each['dated'] / each['wide']:.2f} times period_start")

    def converge(seed: int) -> float:
        return sample(model, FitSettings(), np.random.default_rng(seed)).seconds

    converge(0)  # which compiles the kernels
    print(f"  the fit converges in {np.median([converge(seed) for seed in (1, 2, 3)]):.2f} s")

    runs = model.posterior().parts[0].program.code.runs
    count = runs[:, 3] - runs[:, 2]
    is_dot = runs[:, 0] == operations.DOT
    products = int(count[is_dot] @ (runs[is_dot, 1] // 2))
    is_sum = np.isin(runs[:, 0], [operations.ADD, operations.SUBTRACT])
    sums = int(count[is_sum] @ (runs[is_sum, 1] - 1))
    # One forward and two backward; the polynomials of exp and log are not counted.
    work, sweep = 3 * (products + sums), seconds["wide"] * LANES / WALKERS
    share = LANES * work / sweep / max(10 * PEAK_STEPS * int(n) / seconds[n] for n in peaks)
    # Forward, a load for each operand and a store; backward, two loads and a store for each.
    moved = 8 * LANES * int(4 * count @ runs[:, 1] + 3 * count.sum())
    print(f"  {count.sum():,} operations and {work:,} multiply-adds: {share:.1%} of the peak,")
    print(
        f"  with {moved / work / LANES:.0f} bytes moved for each ({moved / sweep / 1e9:.0f} GB/s)"
    )


def written_by_a_user(sites: list[str]) -> hmmtag.Structure:
    """The multistate family, written another way: survival and movement in one table."""
    model = hmmtag.Structure([*sites, "dead"], ["0", *sites])
    S, p = model.probability("survival"), model.probability("detection")
    moves = model.shares("movement", over="destination")
    model.start_given({site: {site: 1} for site in sites})
    rows: dict[str, Any] = {"dead": {"dead": 1}}
    for site in sites:
        shares = moves.row(sites, reference=site, origin=site)
        rows[site] = {to: S(state=site) * share for to, share in shares.items()}
        rows[site]["dead"] = 1 - S(state=site)
    model.transition(rows)
    model.observation({"dead": {"0": 1}} | {s: {s: p(state=s), "0": REST} for s in sites})
    return model


def structures_and_counts(geese: Path) -> None:
    if geese.exists():
        lines = [line.replace(";", "").split() for line in geese.read_text().splitlines()]
        counted = pd.DataFrame(filter(None, lines), columns=["ch", "n"]).astype({"n": int})
    else:
        drawn = np.random.default_rng(0).choice(4, (21_435, 6), p=[0.7, 0.1, 0.1, 0.1])
        written = pd.Series(["".join(map(str, row)) for row in drawn if row.any()], name="ch")
        counted = written.value_counts().rename("n").reset_index()
    singly = counted.loc[counted.index.repeat(counted["n"]), ["ch"]].reset_index(drop=True)
    cases = {
        "built in": ("multistate", counted),
        "user": (written_by_a_user(["1", "2", "3"]), counted),
        "singly": ("multistate", singly),
        "once each": ("multistate", counted[["ch"]]),
    }
    models = {
        name: hmmtag.Study(family=family, data={"histories": table})._model("model")
        for name, (family, table) in cases.items()
    }
    seconds = fastest({name: gradient(model) for name, model in models.items()}, 2000)
    print("Geese" if geese.exists() else "SIMULATED three-site histories")
    print(f"  a user's structure costs {seconds['user'] / seconds['built in']:.2f} times ours")
    ratio = seconds["singly"] / seconds["once each"]
    print(f"  {len(singly):,} single rows cost {ratio:.2f} times their {len(counted)} histories")


def with_avx2_only(checkout: Path, records: Path) -> None:
    print(f"The same with AVX2 only, by {checkout}", flush=True)
    environment = black_bass.environment(checkout) | AVX2
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, __file__, "--lanes-only", "--records", str(records)]
        subprocess.run(command, env=environment | {"NUMBA_CACHE_DIR": cache}, check=True)


def main() -> None:
    parser = black_bass.parser(__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of 5b2b76f, to run with AVX2 only")
    parser.add_argument("--lanes-only", action="store_true")
    given = parser.parse_args()
    if given.lanes_only:
        return lanes_and_entry(given.records)
    print(f"{black_bass.MODEL} on {black_bass.label(given.records)}")
    lanes_and_entry(given.records)
    if numba.config.ENABLE_AVX and "+avx2" in numba.core.codegen.get_host_cpu_features():
        with_avx2_only(black_bass.ROOT, given.records)
        if given.against:
            with_avx2_only(given.against.resolve(), given.records)
    structures_and_counts(given.records.parent / "geese" / "geese.inp")


if __name__ == "__main__":
    main()
