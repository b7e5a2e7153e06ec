"""hmmtag's own sampler, and nutpie's NUTS on hmmtag's kernel with one lane."""

import time
from typing import Any

import numpy as np

from hmmtag.inference import sampling
from hmmtag.inference.settings import FitSettings
from hmmtag.model.model import Model
from hmmtag_kernels.circuit import Circuit
from hmmtag_kernels.sweep import GRADIENT, sweep


def _by_name(model: Model, data: str, draws: Any) -> dict[str, Any]:
    """Every coefficient, and on their natural scale those that the peers are compared on."""
    names = model.coefficients["name"]
    found = {"coefficients": draws}
    if data == "geese":
        for name in ("survival", "detection"):
            found[name] = 1 / (1 + np.exp(-draws[names.str.startswith(f"{name} (")]))
        return found
    for name in ("release", "reporting", "tag_shedding", "surgery_mortality"):
        found[name] = 1 / (1 + np.exp(-draws[names.str.startswith(f"{name} (")]))
    for name in ("false_alive", "false_dead"):
        found[name] = 0.5 / (1 + np.exp(-draws[names == name]))
    logs = {
        "M": "natural_mortality (",
        "M_sd": "natural_mortality sd",
        "detection_sd": "detection sd",
    }
    return found | {name: np.exp(draws[names.str.startswith(x)]) for name, x in logs.items()}


def sample(model: Model, data: str, seed: int) -> tuple[Any, float]:
    # A few draws first, which load or compile the kernels.
    sampling.sample(model, FitSettings(max_draws=20, starts=1), np.random.default_rng(0))
    began = time.process_time()
    drawn = sampling.sample(model, FitSettings(), np.random.default_rng(seed))
    seconds = time.process_time() - began
    assert drawn.status == sampling.OK
    return _by_name(model, data, drawn.coefficients.astype(float)), seconds


def sample_with_nutpie(
    model: Model, data: str, chains: int, warm_up: int, draws: int, seed: int, low_rank: bool
) -> tuple[Any, float, Any]:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    posterior = model.posterior()
    program = Circuit(posterior.parts, posterior.counts, lanes=1).arguments()
    total = np.empty((1, 1))

    def density(point: Any) -> tuple[float, Any]:
        gradient = np.empty((1, model.size))
        sweep(*program, GRADIENT, point[None], total, gradient)
        return total[0, 0], gradient[0]

    def start(seed: int) -> Any:
        return model.starts + np.random.default_rng(seed).uniform(-0.5, 0.5, model.size)

    def expand(*seeds: int) -> Any:
        return lambda point: {"x": point.copy()}

    shapes = [np.dtype(float)], [(model.size,)], ["x"]
    compiled = from_pyfunc(
        model.size, lambda: density, expand, *shapes, make_initial_point_fn=start
    )
    options = {"chains": chains, "cores": 1, "seed": seed, "progress_bar": False}
    options |= {"low_rank_modified_mass_matrix": True} if low_rank else {}
    nutpie.sample(compiled, tune=5, draws=5, **options)  # which compiles the kernel
    began = time.process_time()
    trace = nutpie.sample(compiled, tune=warm_up, draws=draws, **options)
    seconds = time.process_time() - began
    stats = trace.warmup_sample_stats, trace.sample_stats
    gradients = np.concatenate([each["n_steps"].to_numpy().sum(axis=0) for each in stats])
    found = trace.posterior["x"].to_numpy().transpose(2, 0, 1)
    return _by_name(model, data, found), seconds, gradients
