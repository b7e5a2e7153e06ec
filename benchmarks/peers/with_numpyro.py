"""NumPyro's NUTS: for the bass one scan over the periods, and for the geese their m-array."""

import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from reduced import m_array, reduce

from hmmtag.model.model import Model

numpyro.enable_x64()


def bass(data: dict[str, Any]) -> None:
    T, d = data["T"], data["duration"]

    def draw(name: str, prior: Any, *shape: int) -> Any:
        return numpyro.sample(name, prior.expand(shape))

    unit, half, rate = dist.Uniform(0.0, 1.0), dist.HalfNormal(1.0), dist.Normal(-1.0, 2.0)
    capture = jnp.exp(draw("log_capture", rate, 2, 2, 4))[:, :, data["season"]]
    effects = draw("M_sd", half) * draw("M_effect", dist.Normal(), 2, T)
    M = draw("M", dist.LogNormal(-1.0, 2.0), 2)[:, None] * jnp.exp(effects)
    centre = jax.scipy.special.logit(draw("detection", unit, 2))[:, None]
    p = jax.nn.sigmoid(draw("logit_p", dist.Normal(centre, draw("detection_sd", half)), 2, T))
    v, a = draw("release", unit, 2), draw("release_mortality", unit, 2, 2)
    L = jnp.append(draw("reporting", unit, 2), 1.0)
    shed, surgery = draw("tag_shedding", unit, 2), draw("surgery_mortality", unit, 2)
    fa, fd = (draw(name, dist.Uniform(0.0, 0.5)) for name in ("false_alive", "false_dead"))

    sport, derby = capture[:, 0], capture[:, 1]
    let_go, harvest = sport * v[:, None], sport * (1 - v[:, None])
    kill = let_go * a[:, :1] + derby * a[:, 1:]
    spare, Z = let_go + derby - kill, harvest + kill + M
    stay, S = jnp.exp(-(Z + spare) * d), jnp.exp(-Z * d)
    q, gone = (1 - stay) / (Z + spare), (1 - S) * harvest / Z
    live = jnp.stack([1 - p, p * (1 - fd), p * fd, jnp.ones_like(p)], -1)
    dead = jnp.stack([1 - p, p * fa, p * (1 - fa), jnp.ones_like(p)], -1)
    before = jnp.cumsum((Z + spare) * d, 1) - (Z + spare) * d
    caught = jnp.cumsum((jnp.exp(-before) * (sport + derby) * q)[:, ::-1], 1)[:, ::-1]
    ever = jnp.pad(caught * jnp.exp(before), ((0, 0), (0, 1)))
    bare = jnp.stack([shed, shed**2], -1)

    total = data["reported"] @ jnp.log(L) + data["lived"] @ jnp.log1p(-surgery)
    total += data["kept"] @ jnp.log1p(-shed) + data["shed"] @ jnp.log(shed)
    total += jnp.sum(data["signals"] * jnp.log(live)) - jnp.sum(data["uncaught"] * (Z + spare) * d)
    total += jnp.sum(
        data["caught"] * jnp.log(jnp.stack([let_go, derby, harvest], -1) * q[..., None])
    )
    s, t, r, k = np.nonzero(data["never"])
    total += data["never"][s, t, r, k] @ jnp.log1p(-(1 - bare[s, k]) * L[r] * ever[s, t])

    # Each chain starts at its own first period, so that the scan is no longer than the longest.
    s, opening, missed = data["species"], data["opening"], 1 - L[data["reward"]]
    step = np.arange((data["last"] - data["begin"]).max() + 1)[:, None]
    t = np.minimum(data["begin"] + step, T - 1)
    active = data["begin"] + step <= data["last"]
    heard = np.where(active, data["heard"][np.arange(data["N"]), t], 3)
    moves = active & ((opening < 2) | (step > 0))
    rates = jnp.stack([stay, spare * q, M * q, kill * q, harvest * q, S, 1 - S - gone, gone], -1)
    rates = jnp.where(moves[..., None], rates[s, t], np.array([1, 0, 0, 0, 0, 1, 0, 0]))

    def forward(state: Any, now: Any) -> Any:
        (tagged, untagged, carcass, removed), (w, if_live, if_dead, silent) = state, now
        unseen = tagged * missed
        return (
            tagged * w[:, 0] * if_live,
            (unseen * w[:, 1] + untagged * w[:, 5]) * if_live,
            (carcass + tagged * w[:, 2] + unseen * w[:, 3] + untagged * w[:, 6]) * if_dead,
            (removed + unseen * w[:, 4] + untagged * w[:, 7]) * silent,
        ), None

    carcass = jnp.concatenate([surgery[:, None], surgery[:, None], a], 1)[s, opening]
    untagged = (1 - carcass) * jnp.concatenate([bare, jnp.ones((2, 2))], 1)[s, opening]
    start = (1 - carcass - untagged, untagged, carcass, jnp.zeros(data["N"]))
    end = jax.lax.scan(
        forward, start, (rates, live[s, t, heard], dead[s, t, heard], heard % 3 == 0)
    )[0]
    later = 1 - (1 - missed) * ever[s, data["last"] + 1]
    numpyro.factor("fish", total + jnp.sum(jnp.log(end[0] * later + sum(end[1:]))))


def geese(data: dict[str, Any]) -> None:
    survival = numpyro.sample("survival", dist.Uniform(0.0, 1.0).expand([3]))
    p = numpyro.sample("detection", dist.Uniform(0.0, 1.0).expand([3]))
    moves = survival[:, None] * numpyro.sample("movement", dist.Dirichlet(jnp.ones((3, 3))))
    unseen, ever, total = jnp.eye(3), jnp.zeros(3), 0.0
    for again, never in zip(data["again"], data["never"], strict=True):
        seen = unseen @ moves * p
        unseen, ever = unseen @ moves * (1 - p), ever + seen.sum(axis=1)
        total += jnp.sum(again * jnp.log(seen)) + never @ jnp.log1p(-ever)
    numpyro.factor("geese", total)


def sample(
    model: Model, data: str, chains: int, warm_up: int, draws: int, seed: int
) -> tuple[Any, float, Any]:
    stated, prepare = (geese, m_array) if data == "geese" else (bass, reduce)
    made = numpyro.infer.util.initialize_model(
        jax.random.PRNGKey(0),
        stated,
        model_args=(prepare(model.histories),),
        init_strategy=numpyro.infer.init_to_median,
    )
    start, step = numpyro.infer.hmc.hmc(algo="NUTS", potential_fn=made.potential_fn)
    first, constrain = made.param_info.z, made.postprocess_fn

    def advance(state: Any, _: None) -> Any:
        state = step(state)
        return state, (state.z, state.num_steps)

    def chain(key: Any) -> Any:
        state = start(first, warm_up, rng_key=key)
        states, gradients = jax.lax.scan(advance, state, length=warm_up + draws)[1]
        return jax.vmap(constrain)(jax.tree.map(lambda x: x[warm_up:], states)), gradients

    keys = jax.random.split(jax.random.PRNGKey(seed), chains)
    compiled = jax.jit(chain).lower(keys[0]).compile()  # once, and not counted as sampling
    began = time.process_time()
    found, gradients = zip(*[jax.block_until_ready(compiled(key)) for key in keys], strict=True)
    seconds = time.process_time() - began
    stacked = {name: np.array([each[name] for each in found]) for name in found[0]}
    series = {k: x.reshape(chains, draws, -1).transpose(2, 0, 1) for k, x in stacked.items()}
    return series, seconds, np.sum(gradients, axis=0)
