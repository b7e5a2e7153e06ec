"""The family of mortality by cause, as a structure that a user can add to."""

from collections.abc import Callable, Sequence
from typing import NoReturn

from hmmtag.errors import InputError
from hmmtag.families.mortality.additions import Cause, Phase
from hmmtag.families.mortality.structure import mortality
from hmmtag.model.language.expression import Expression, Value
from hmmtag.model.language.stages import Row, Stage
from hmmtag.model.language.structure import Structure

# A study brings its own sectors. Until then, this one stands for them.
ANY_FISHERY = {"all": ["harvested"]}


class Mortality(Structure):
    """The family ``mortality``, to which you add causes of death and states of life.

    A study gives it sectors, options and parameters as it does the family. The family's parameters
    are in ``parameters``; declare your own with `rate`, `probability` and so on.

    Examples
    --------
    >>> from hmmtag import REST, Mortality
    >>> model = Mortality()
    >>> heard = model.parameters["detection"]
    >>> model.add_cause("eaten", model.rate("predation"), {"predator": heard, "unheard": REST})
    """

    def __init__(self) -> None:
        plain = mortality(ANY_FISHERY)
        super().__init__(plain.states, plain.events)
        self.parameters, self.stages, self.codes = plain.parameters, plain.stages, plain.codes
        self._causes: list[Cause] = []
        self._phases: list[Phase] = []

    def add_cause(self, name: str, rate: Value, signals: Row | None = None) -> None:
        """Add a natural cause of death, which competes with the others and counts towards M.

        Parameters
        ----------
        name
            The state of a fish that has died of it.
        rate
            Its instantaneous rate, for a year.
        signals
            The chance of each signal of such a fish in a search, "unheard" among them. The words
            may be new. By default it signals as any carcass.
        """
        self._rebuild([*self._causes, Cause(name, rate, signals)], self._phases)

    def add_state(
        self,
        name: str,
        *,
        enter: Value,
        leave: Value,
        capture: Value = 1,
        natural_mortality: Value = 1,
        signals: Row | None = None,
    ) -> None:
        """Add a state that a live fish can pass into and out of, as each period starts.

        No fish is in it at release, and the annual quantities are those of a fish outside it.

        Parameters
        ----------
        name
            It is added to the names of the live states.
        enter, leave
            The chance of each, in one period.
        capture, natural_mortality
            What those rates are multiplied by in this state.
        signals
            As for `add_cause`. By default it signals as any live fish.
        """
        phase = Phase(name, enter, leave, capture, natural_mortality, signals)
        self._rebuild(self._causes, [*self._phases, phase])

    def ambiguous(self, code: str, events: Sequence[str], channel: str | None = None) -> None:
        """Refused: the family has its own codes.

        Parameters
        ----------
        code, events, channel
            As for a `Structure`.
        """
        _refuse("code")

    def score(self, log_likelihood: Callable[[Expression], Expression]) -> None:
        """Refused: the family scores each fish by its probability.

        Parameters
        ----------
        log_likelihood
            As for a `Structure`.
        """
        _refuse("score")

    def _add(self, stage: Stage) -> None:
        _refuse("table")

    def _rebuild(self, causes: list[Cause], phases: list[Phase]) -> None:
        whole = mortality(ANY_FISHERY, causes=causes, phases=phases)
        self.states, self.events = whole.states, whole.events
        self.codes, self.stages = whole.codes, whole.stages
        self._causes, self._phases = causes, phases


def additions_of(own: Structure | None) -> tuple[list[Cause], list[Phase]]:
    return (own._causes, own._phases) if isinstance(own, Mortality) else ([], [])


def add_declared(structure: Structure, own: Structure | None) -> None:
    """Give a study's structure the parameters, quantities and side data that its user declared."""
    if own is None:
        return
    for name in (*own.parameters, *(each.name for each in own.derived)):
        if any(each.name == name for each in structure.derived):
            raise InputError(f'"{name}" is a quantity of mortality. Give yours another name.')
    structure.parameters |= {
        k: x for k, x in own.parameters.items() if k not in structure.parameters
    }
    structure.derived += own.derived
    structure.side_data += own.side_data


def _refuse(what: str) -> NoReturn:
    raise InputError(
        f"A Mortality takes no {what} of yours. Use add_cause or add_state, or write a Structure."
    )
