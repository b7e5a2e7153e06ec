"""The reference of each row of movement: the destination that takes what the others leave."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.covariates import matching
from hmmtag.model.formulas.specification import read_specification, split_key
from hmmtag.running.settings import StudySettings

Fixed = tuple[list[str], list[str]]  # the origins and the destinations that an entry picks


def movement_references(
    states: Sequence[str], chosen: Mapping[str, Any], settings: StudySettings
) -> tuple[dict[str, str], list[str]]:
    """By origin, with notes. It is staying, unless the study chooses another or fixes that."""
    references = {_state(x, states): _state(to, states) for x, to in chosen.items()}
    fixes, notes = list(_fixes(states, settings)), []
    for state in states:
        if state in references or ([state], [state]) not in fixes:
            continue
        fixed = {to for origins, destinations in fixes if state in origins for to in destinations}
        free = [to for to in states if to not in fixed]
        if not free:
            raise InputError(
                f'movement: every move from "{state}" has a fix, but one must take what the others '
                f"leave. Drop its fix, or name it under [options], as in reference = "
                f'{{ {state} = "{next((x for x in states if x != state), state)}" }}.'
            )
        references[state] = free[0]
        notes.append(
            f"Staying in {state} is fixed, so formulas give the log odds of a move from {state} "
            f"against going to {free[0]}. To choose another, set options.reference."
        )
    return references, notes


def _state(written: Any, states: Sequence[str]) -> str:
    if len(found := matching(written, states)) != 1:
        raise InputError(
            f'options.reference: "{written}" is not a state. {suggest(str(written), states)}'
        )
    return states[found[0]]


def _fixes(states: Sequence[str], settings: StudySettings) -> Iterator[Fixed]:
    """Those of every model and scenario, with each level of a list also by itself."""

    def picked(levels: Any) -> list[str]:
        listed = levels if isinstance(levels, list) else [levels]
        return [states[k] for level in listed for k in matching(level, states)]

    entries = [*settings.parameters.items()]
    entries += [(key, x) for key, choices in settings.candidates.items() for x in choices.values()]
    entries += [entry for scenario in settings.scenarios.values() for entry in scenario.items()]
    for key, written in entries:
        name, levels = split_key(key)
        if name == "movement":
            origins = [*levels[:1]] or [*states]
            for rule in read_specification(key, written).fixes:
                for where in rule.singly():
                    yield (
                        picked(where.get("origin", origins)),
                        picked(where.get("destination", [*states])),
                    )
