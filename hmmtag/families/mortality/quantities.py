"""What the family reports beside its parameters."""

from collections.abc import Sequence

from hmmtag.families.common.by_cause.quantities import derive_annual
from hmmtag.families.mortality.additions import Cause
from hmmtag.families.mortality.parameters import Parameters
from hmmtag.model.language.expression import Value, decay, exp, total, yearly
from hmmtag.model.language.structure import Structure

DAYS_IN_YEAR = 365.25
DAYS = "days_after_tagging"
CURVE = (0, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365)


def derive_mortality(
    model: Structure, p: Parameters, causes: Sequence[Cause], injuries: bool
) -> None:
    """An injured fish counts as a death after release. Added causes are natural."""
    kills, later = {}, []
    for s in p.releasing:
        delayed = (1 - s.release_mortality) * s.release_injury if injuries else 0
        kills[s.name] = s.capture * s.release * (s.release_mortality + delayed)
        later.append(s.capture * s.release * delayed)
    captures = {s.name: s.capture for s in p.fishery}
    harvests = {s.name: s.capture * (1 - s.release) for s in p.harvesting}
    natural = p.natural + total(cause.rate for cause in causes)
    derive_annual(model, captures, harvests, kills, natural)
    Z = next(each.value for each in model.derived if each.name == "Z")
    if injuries and later:
        model.derive("u_delayed", yearly(total(later)) * decay(Z))
    for cause in causes:
        model.derive("M_cause", yearly(cause.rate), cause=cause.name)
        model.derive("V_cause", yearly(cause.rate) * decay(Z), cause=cause.name)


def derive_emigration(model: Structure, p: Parameters) -> None:
    model.derive("E", yearly(p.emigration))
    model.derive("staying", exp(-yearly(p.emigration)))


def derive_injuries(model: Structure, p: Parameters, at_tagging: Value) -> None:
    """The shares that die of a release and of tagging. ``at_tagging`` die of that at once."""
    for s in p.releasing:
        _derive_parts(model, "release", s.release_mortality, s.release_injury, sector=s.name)
    _derive_parts(model, "tagging", at_tagging, p.tagging_injury)
    for day in CURVE:
        succumbed = 1 - exp(-p.injury_mortality * (day / DAYS_IN_YEAR))
        lives = (1 - at_tagging) * (1 - p.tagging_injury * succumbed)
        model.derive("tagging_survival", lives, **{DAYS: day})


def _derive_parts(model: Structure, of: str, dies: Value, injured: Value, **index: str) -> None:
    delayed = (1 - dies) * injured
    model.derive(f"total_{of}_mortality", dies + delayed, **index)
    model.derive(f"immediate_{of}_mortality", dies, **index)
    model.derive(f"delayed_{of}_mortality", delayed, **index)
