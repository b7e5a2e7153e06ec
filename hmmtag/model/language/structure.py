"""A hidden Markov model in symbols: its states, events, parameters and tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import pandas as pd

from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.parse import parse_formula
from hmmtag.model.language.assumptions import Assumption, Claim
from hmmtag.model.language.expression import Expression, Value, as_expression, walk
from hmmtag.model.language.parameters import Default, Index, Link, Parameter, Shares
from hmmtag.model.language.stages import START, Edge, Row, Stage, When, filled

DEFAULT_CHANNEL = "event"
LOG_PROBABILITY = "log_probability"  # the leaf that stands for a history's, in a score


@dataclass(frozen=True)
class Derived:
    name: str
    index: Index
    value: Expression


@dataclass(frozen=True)
class SideData:
    name: str
    table: pd.DataFrame
    log_likelihood: Expression


class Structure:
    """The states that a fish can be in, the events that can be recorded, and their weights.

    Tables apply in the order in which they are added: those of the release once, and the others
    in every period, so survival, movement and detection can be three small tables.

    Parameters
    ----------
    states
        Their names.
    events
        The codes of the histories; or, where a period has several kinds of record, the codes of
        each channel.

    Examples
    --------
    >>> from hmmtag import REST, Structure
    >>> cjs = Structure(states=["alive", "dead"], events=["0", "1"])
    >>> survival, detection = cjs.probability("survival"), cjs.probability("detection")
    >>> cjs.start({"alive": 1})
    >>> cjs.transition({"alive": {"alive": survival, "dead": REST}, "dead": {"dead": 1}})
    >>> cjs.observation({"alive": {"1": detection, "0": REST}, "dead": {"0": 1}})
    """

    def __init__(
        self, states: Sequence[str], events: Sequence[str] | Mapping[str, Sequence[str]]
    ) -> None:
        by_channel = events if isinstance(events, Mapping) else {DEFAULT_CHANNEL: events}
        self.states = _names(states, "state")
        self.events = {channel: _names(names, "event") for channel, names in by_channel.items()}
        self.codes = {
            channel: {event: frozenset([event]) for event in names}
            for channel, names in self.events.items()
        }
        self.parameters: dict[str, Parameter] = {}
        self.stages: list[Stage] = []
        self.derived: list[Derived] = []
        self.side_data: list[SideData] = []
        self.assumptions: list[Assumption] = []
        self.scoring: Callable[[Expression], Expression] | None = None
        self.hint = ""  # which parameters to try, if the model makes a history impossible

    def rate(self, name: str, default: Default = None, *, required: bool = False) -> Parameter:
        """A positive parameter, on a log link.

        Parameters
        ----------
        name
            A single word, by which a study gives it a number or a formula.
        default
            What a study that leaves it out gets: a number, a formula or another parameter. With
            none, it gets one value for each index.
        required
            Whether a study must name it.

        Returns
        -------
        Parameter
            Use it in arithmetic, or call it to pick one of several.
        """
        return self._declare(Parameter(name, Link("log"), "lognormal(-1, 2)", default, required))

    def multiplier(self, name: str, default: Default = None) -> Parameter:
        """A positive parameter near 1, on a log link.

        Parameters
        ----------
        name, default
            As for `rate`.

        Returns
        -------
        Parameter
            Use it in arithmetic, or call it to pick one of several.
        """
        return self._declare(Parameter(name, Link("log"), "lognormal(0, 1)", default, False))

    def probability(
        self, name: str, default: Default = None, *, required: bool = False, below: float = 1
    ) -> Parameter:
        """A parameter between 0 and ``below``, on a logit link.

        Parameters
        ----------
        name, default, required
            As for `rate`.
        below
            Its upper limit. At 0.5, an error is rarer than the truth.

        Returns
        -------
        Parameter
            Use it in arithmetic, or call it to pick one of several.
        """
        link = Link("logit", below)
        return self._declare(Parameter(name, link, f"uniform(0, {below})", default, required))

    def number(self, name: str, default: Default = None) -> Parameter:
        """A parameter of either sign, with no link.

        Parameters
        ----------
        name, default
            As for `rate`.

        Returns
        -------
        Parameter
            Use it in arithmetic, or call it to pick one of several.
        """
        return self._declare(Parameter(name, Link("identity"), "normal(0, 1.5)", default, False))

    def shares(self, name: str, over: str, default: Default = None) -> Shares:
        """Rows of probabilities that sum to 1.

        Parameters
        ----------
        name, default
            As for `rate`.
        over
            The factor whose levels each row chooses between, such as "destination".

        Returns
        -------
        Shares
            Its ``row`` gives the probabilities of one row.
        """
        shares = Shares(name, over, default)
        self._declare(shares)
        return shares

    def start(self, row: Row) -> None:
        """The probability of each state at release.

        Parameters
        ----------
        row
            A weight for each state. One may be REST.
        """
        entries = filled(row, "The start")
        self._add(Stage("start", "release", None, tuple(Edge(START, None, *x) for x in entries)))

    def start_given(self, table: Mapping[str, Row], channel: str | None = None) -> None:
        """The probability of each state at release, for each event that can open a history.

        Parameters
        ----------
        table
            For each event, a row as for `start`.
        channel
            Which kind of record it is, where the structure has several.
        """
        edges = [
            Edge(START, str(event), *entry)
            for event, row in table.items()
            for entry in filled(row, f'The start given "{event}"')
        ]
        self._add(Stage("start", "release", self._channel(channel), tuple(edges), conditional=True))

    def transition(
        self,
        table: Mapping[str, Row],
        channel: str | None = None,
        *,
        at_release: bool = False,
        name: str = "transition",
        signed: bool = False,
    ) -> None:
        """For each state, the probability of each next state.

        Parameters
        ----------
        table
            A row for each state. Where the change itself is what is recorded, as when a tag
            comes back, key the rows by (event, next state).
        channel
            Which kind of record it is, where the structure has several.
        at_release
            Apply it once, at the release, and not in every period.
        name
            What messages call the table.
        signed
            Let REST be negative, for a model that asks only that the probability of each whole
            history be positive.
        """
        edges = []
        for state, row in table.items():
            for key, weight, is_rest in filled(row, f'The {name} row "{state}"'):
                event, target = (str(key[0]), key[1]) if isinstance(key, tuple) else (None, key)
                edges.append(Edge(state, event, target, weight, is_rest))
        emits = {edge.event is not None for edge in edges}
        if len(emits) > 1:
            raise InputError(
                f"The {name} table must key all its entries by (event, state) or none."
            )
        when: When = "release" if at_release else "period"
        channel = self._channel(channel) if True in emits else None
        self._add(Stage(name, when, channel, tuple(edges), signed=signed))

    def observation(
        self,
        table: Mapping[str, Row],
        channel: str | None = None,
        *,
        at_release: bool = False,
        name: str = "observation",
    ) -> None:
        """For each state, the probability of each event.

        Parameters
        ----------
        table
            A row for each state, keyed by event.
        channel
            Which kind of record it is, where the structure has several.
        at_release
            Apply it once, to the event that opens a history.
        name
            What messages call the table.
        """
        edges = [
            Edge(state, str(event), state, weight, is_rest)
            for state, row in table.items()
            for event, weight, is_rest in filled(row, f'The {name} row "{state}"')
        ]
        when: When = "first_capture" if at_release else "period"
        self._add(Stage(name, when, self._channel(channel), tuple(edges)))

    def ambiguous(self, code: str, events: Sequence[str], channel: str | None = None) -> None:
        """A code that means one of these events, for a reason unrelated to which.

        Parameters
        ----------
        code
            As the histories write it.
        events
            Those that it may stand for.
        channel
            Which kind of record it is, where the structure has several.
        """
        channel = self._channel(channel)
        self._require(map(str, events), self.events[channel], f'The code "{code}"', "event")
        self.codes[channel][str(code)] = frozenset(map(str, events))

    def derive(self, name: str, value: Value, **index: Any) -> None:
        """Report a function of the parameters, by every group that they vary by.

        Parameters
        ----------
        name
            Its name in the estimates.
        value
            An expression in parameters and columns.
        **index
            Labels for one of several, as in ``sector="sport"``.
        """
        if name in self.parameters:
            raise InputError(f'"{name}" is a parameter. Give the derived quantity another name.')
        self.derived.append(Derived(name, tuple(index.items()), as_expression(value)))

    def observe(self, name: str, table: pd.DataFrame, log_likelihood: Value) -> None:
        """Add data from outside the histories, which share the parameters.

        Parameters
        ----------
        name
            What the report calls these data.
        table
            It holds the columns that the expression and its parameters' formulas use.
        log_likelihood
            That of one row of the table.
        """
        self.side_data.append(SideData(name, table, as_expression(log_likelihood)))

    def score(self, log_likelihood: Callable[[Expression], Expression]) -> None:
        """Score each history by a function of its log probability, such as that of a count.

        Parameters
        ----------
        log_likelihood
            From the log probability of a history to its log-likelihood.
        """
        self.scoring = log_likelihood

    def assumes(
        self,
        words: str,
        parameter: str,
        claim: Claim = "left out",
        *,
        plausible: float | None = None,
        evidence: str = "",
    ) -> None:
        """Name something that a model may take for granted, for the audit to relax.

        Parameters
        ----------
        words
            The assumption, as a clause: "no tag is expelled".
        parameter
            The name of the one that it is about.
        claim
            "left out": it has its default. "as fixed": it is no lower than the study fixes it.
            "through time", "when new", "among fish": it does not differ by period, in a fish's
            first period, or between fish. "after capture": nor after a fish has been caught.
        plausible
            A departure that would not surprise, shown where the data cannot rule it out. For a
            default of 0 or 1 it is the parameter's value, among fish an sd on the link scale, and
            otherwise a ratio of rates or of odds.
        evidence
            The field work that would settle it.
        """
        self._require([parameter], [*self.parameters], f'The assumption "{words}"', "parameter")
        self._require([claim], get_args(Claim), f'The assumption "{words}"', "claim")
        if any(each.words == words for each in self.assumptions):
            raise InputError(f'The assumption "{words}" is named twice. Keep one.')
        self.assumptions = [
            *self.assumptions,
            Assumption(words, parameter, claim, plausible, evidence),
        ]

    @property
    def expressions(self) -> list[Expression]:
        """Every weight, side likelihood, score and derived quantity."""
        found = [edge.weight for stage in self.stages for edge in stage.edges]
        found += [side.log_likelihood for side in self.side_data]
        found += [self.scoring(Expression(LOG_PROBABILITY))] if self.scoring else []
        return found + [derived.value for derived in self.derived]

    @property
    def columns(self) -> set[str]:
        """The columns that the tables and the default formulas read."""
        names = {node.payload[0] for node in walk(self.expressions) if node.operation == "column"}
        defaults = (each.default for each in self.parameters.values())
        return names.union(*(parse_formula(x).columns for x in defaults if isinstance(x, str)))

    def _declare(self, parameter: Parameter) -> Parameter:
        if parameter.name in self.parameters or not parameter.name.isidentifier():
            raise InputError(
                f'The parameter name "{parameter.name}" is taken, or is not a single word.'
            )
        self.parameters[parameter.name] = parameter
        return parameter

    def _channel(self, channel: str | None) -> str:
        if channel is None and len(self.events) == 1:
            return next(iter(self.events))
        if channel is None or channel not in self.events:
            raise InputError(f"Name the table's channel. {suggest(channel, self.events)}")
        return channel

    def _add(self, stage: Stage) -> None:
        name, when, channel = stage.name, stage.when, stage.channel
        if any(edge.source == START for edge in stage.edges) == bool(self.stages):
            raise InputError("A structure has one start, and it comes before the other tables.")
        where = f"The {name} table"
        for edge in stage.edges:
            self._require([edge.source, edge.target], (*self.states, START), where, "state")
            if channel:
                self._require([edge.event], self.events[channel], where, "event")
        for other in self.stages:
            same_time = (other.when == "period") == (when == "period")
            if channel and other.channel == channel and same_time:
                raise InputError(f'{where} emits "{channel}", as the {other.name} table does.')
        self.stages.append(stage)

    @staticmethod
    def _require(names: Any, known: Sequence[str], where: str, kind: str) -> None:
        for name in names:
            if name not in known:
                choices = [choice for choice in known if choice != START]
                raise InputError(
                    f'{where} has the unknown {kind} "{name}". {suggest(name, choices)}'
                )


def _names(names: Sequence[Any], kind: str) -> tuple[str, ...]:
    listed = tuple(str(name) for name in names)
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"A structure needs {kind}s with different names, not {list(listed)}.")
    return listed
