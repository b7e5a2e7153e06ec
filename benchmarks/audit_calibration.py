"""How often the audit rejects an assumption of `mortality`, in simulated studies.

python benchmarks/audit_calibration.py [--sound 100] [--broken 10] [--jobs 2]

Each assumption is broken just enough to bias a headline rate by two sd, as found in a study of many
times the size. Every study is fitted by maximum likelihood.
"""

import argparse
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

import hmmtag
from hmmtag.checks.audit.relaxing import DEPARTURE, relax
from hmmtag.checks.audit.trial import baseline, try_relaxed
from hmmtag.checks.audit.verdicts import HOLDS, REJECTED, verdict
from hmmtag.families.mortality.assumptions import ASSUMPTIONS
from hmmtag.inference.settings import FitSettings
from hmmtag.model.model import Model
from hmmtag.running.after_fitting.audit_jobs import with_room_for
from hmmtag.running.replicates import Replicator
from hmmtag.running.workers import Workers
from hmmtag.selection.scoring import fit_by_ml

HEADLINE = ("A", "V", "u_harvest", "u_release", "F", "M", "u_capture")
TRUTH = {"capture": 0.8, "natural_mortality": 0.4, "release": 0.6, "detection": 0.8}
TRUTH["reporting"] = 0.6
PARAMETERS = dict.fromkeys(TRUTH, "~ 1")
PARAMETERS["reporting"] = {"formula": "~ C(reward)", "fix": [{"reward": 100, "value": 1}]}
LARGE, BIAS = 25, 2.0
SIZES = [0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.7]
# With neither error, a fish heard dead and then alive would stop the run before any audit.
OTHER_ERROR = {"false_alive": {"false_dead": "~ 1"}, "false_dead": {"false_alive": "~ 1"}}


@cache
def study(times):
    """200 fish with transmitters and 800 without, in two releases; 12 searches in two years."""
    kinds = [(100, 1, True, 100), (100, 1, False, 200), (10, 1, False, 200)]
    rows = [(day, *kind) for day in ("2021-01-01", "2022-01-01") for kind in kinds]
    fish = pd.DataFrame(rows, columns=["released", "reward", "tags", "transmitter", "n"])
    days = pd.date_range("2021-03-01", "2023-01-01", freq="2MS")
    data = {"fish": fish.assign(n=times * fish["n"], fish=[f"batch {k}" for k in fish.index])}
    data["returns"] = pd.DataFrame(columns=["fish", "date", "sector", "outcome"])
    data["detections"] = pd.DataFrame(columns=["fish", "date", "signal"])
    data["searches"] = pd.DataFrame({"start": days, "end": days})
    sectors = {"sport": ["released", "harvested"]}
    return hmmtag.Study(data=data, sectors=sectors, parameters=PARAMETERS)._dataset


@cache
def roomy(number, times):
    return with_room_for(ASSUMPTIONS[number], study(times))


def simulator(number, size, times=1):
    """Draws histories with this departure. It also gives the true headline rates."""
    assumption, dataset = ASSUMPTIONS[number], roomy(number, times)
    relaxed = relax(assumption, dataset.structure, dataset.histories, PARAMETERS)
    draw = Replicator(replace(dataset, structure=relaxed.structure), relaxed.parameters)
    keys = draw.model.coefficients["parameter"]
    point = np.zeros(len(keys))
    for name, value in TRUTH.items():
        point[keys == name] = dataset.structure.parameters[name].link.linear(value).payload
    is_new = keys == relaxed.departure
    link = relaxed.structure.parameters[relaxed.departure].link
    if assumption.claim == "through time":  # one season of high rates in each year
        point[is_new] = size * np.where(np.arange(is_new.sum()) % 6 == 0, 2.5, -0.5)
    elif relaxed.spread:
        point[is_new] = 2 * size * np.sign(relaxed.plausible)
    elif relaxed.departure == DEPARTURE and assumption.claim == "as fixed":
        point[is_new] = link.linear(np.exp(-size)).payload
    elif link.name == "log":
        point[is_new] = np.log(size)
    else:
        point[is_new] = link.linear(link.upper * -np.expm1(-size / link.upper)).payload
    truth = draw.model.quantities.values(point[None])[0]
    return partial(draw, point), typical(draw.model.quantities.labels.assign(truth=truth))["truth"]


def typical(table):
    rows = table[table["quantity"].isin(HEADLINE) & table["year"].isna() & table["sector"].isna()]
    return rows.set_index("quantity")


def parameters(number):
    return PARAMETERS | OTHER_ERROR.get(ASSUMPTIONS[number].parameter, {})


def fitted(structure, histories, random, entries=PARAMETERS):
    model = Model(structure, histories, entries)
    settings = FitSettings(method="ml", starts=1)
    return model, fit_by_ml("", model, settings, random, {"method": "ml"}, 1000, 1.0)


def tried(number, histories, base, entries=PARAMETERS):
    relaxed = relax(ASSUMPTIONS[number], roomy(number, 1).structure, histories, entries)
    found = try_relaxed(relaxed, base, ["M"], 1.0)
    return verdict(found.p_value, found.df, found.plausible_cost, len(ASSUMPTIONS))


def with_plain_codes(histories):
    """Without the code of a departure, which never occurs here, and which most models lack."""
    signal = histories.channels["signal"]
    plain = replace(signal, codes=signal.codes[:3])
    return replace(histories, channels={**histories.channels, "signal": plain})


def bias(number, size):
    """The largest among the headline rates, in sds of a study of the usual size."""
    random = np.random.default_rng([1, number])
    draw, truth = simulator(number, size, LARGE)
    rows = typical(
        fitted(roomy(number, LARGE).structure, draw(random), random, parameters(number))[
            1
        ].estimates
    )
    rows = rows[rows["sd"] > 0]  # a rate that the model fixes at 0 has no sd to measure by
    return float(((rows["estimate"] - truth) / (rows["sd"] * LARGE**0.5)).abs().max())


def broken(number, replicates):
    row = {"assumption": ASSUMPTIONS[number].words, "bias": 0.0}
    for size in SIZES:
        try:
            row["bias"] = max(row["bias"], bias(number, size))
        except hmmtag.InputError:
            return row | {"note": "such records stop the run before any fit"}
        if row["bias"] >= BIAS:
            break
    else:
        return row  # no such departure matters so much
    draw, verdicts = simulator(number, size)[0], []
    by_another = 0
    for k in range(replicates):
        random = np.random.default_rng([2, number, k])
        model, fit = fitted(roomy(number, 1).structure, draw(random), random, parameters(number))
        base = baseline(model, fit, ["M"])[0]
        verdicts.append(tried(number, model.histories, base, parameters(number)))
        # Where its own test misses the fault, that of a rival may still raise the alarm.
        if verdicts[-1] != REJECTED:
            histories = with_plain_codes(model.histories)
            others = (tried(x, histories, base) for x in range(len(ASSUMPTIONS)))
            by_another += REJECTED in others
    counts = {name: verdicts.count(name) for name in (REJECTED, HOLDS)}
    return row | {"size": size, **counts, "another": by_another, "of": replicates}


@cache
def sound_simulator():
    return simulator([x.parameter for x in ASSUMPTIONS].index("mixing"), 0)[0]


def sound(replicate):
    random = np.random.default_rng([3, replicate])
    model, fit = fitted(study(1).structure, sound_simulator()(random), random)
    base = baseline(model, fit, ["M"])[0]
    verdicts = {x.words: tried(k, model.histories, base) for k, x in enumerate(ASSUMPTIONS)}
    return [words for words, found in verdicts.items() if found == REJECTED]


def results(workers, jobs):
    for _, result in workers.run(dict(enumerate(jobs))):
        if isinstance(result, Exception):
            raise result
        print(result, flush=True)
        yield result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"sound": 100, "broken": 10, "jobs": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    with Workers(arguments.jobs) as workers:
        if arguments.broken:
            jobs = [partial(broken, k, arguments.broken) for k in range(len(ASSUMPTIONS))]
            print(pd.DataFrame(results(workers, jobs)).round(2).to_string(index=False))
        alarms = list(results(workers, [partial(sound, k) for k in range(arguments.sound)]))
    print(f"SIMULATED sound studies with any rejection: {sum(map(bool, alarms))} of {len(alarms)}")


if __name__ == "__main__":
    main()
