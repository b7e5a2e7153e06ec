"""How long a stage of disease lasts, from whether each recaptured fish had got worse.

A stage is a run of hidden phases, each left at the same rate, so its duration varies between fish
with a coefficient of variation of 1 / sqrt(phases). A fish is as likely to be tagged in one phase
as in another. One phase is a constant hazard; very many are Munro's fixed duration.
"""

from hmmtag.model.language.expression import column, exp
from hmmtag.model.language.stages import REST
from hmmtag.model.language.structure import Structure

NO_WORSE, WORSE = "no worse", "worse"


def progression(phases: int) -> Structure:
    stage = [f"phase {k + 1}" for k in range(phases)]
    model = Structure(states=[*stage, WORSE], events={"examined": [NO_WORSE, WORSE]})
    duration = model.rate("stage_duration", "~ condition")

    # The number of phases passed while at large is Poisson.
    mean = phases * column("years_at_large") / duration
    passes = [exp(-mean)]
    for k in range(1, phases):
        passes.append(passes[-1] * mean / k)

    model.start(dict.fromkeys(stage, 1 / phases))
    onward = {x: dict(zip(stage[k:], passes, strict=False)) for k, x in enumerate(stage)}
    model.transition({x: {**row, WORSE: REST} for x, row in onward.items()} | {WORSE: {WORSE: 1}})
    model.observation({x: {NO_WORSE: 1} for x in stage} | {WORSE: {WORSE: 1}})
    return model
