"""The rows on which a quantity is reported: its groups, periods or years, and its curves."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.model.compiling.quadrature import normal_grid
from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.lookups import Evaluator, columns_of
from hmmtag.model.formulas.rows import Rows, stack
from hmmtag.model.formulas.windows import in_own_days
from hmmtag.model.language.expression import Expression, walk
from hmmtag.model.language.parameters import Index
from hmmtag.model.outputs import curves
from hmmtag.model.outputs.stored_formulas import Formula, stored
from hmmtag.model.outputs.yearly_means import YearlyMeans

RowsOf = Callable[[Iterable[str]], Rows]


@dataclass(frozen=True)
class Series:
    """``exact`` names the indices for which an empty value is a row of its own, such as a total."""

    name: str
    index: Index
    value: Expression
    exact: tuple[str, ...] = ()


class Grid:
    """Some series on one set of rows; ``labels`` says what each row is."""

    def __init__(
        self,
        series: list[Series],
        rows: Rows,
        labels: dict[str, list[Any]],
        means: YearlyMeans | None = None,
        size: int = 0,
    ) -> None:
        self.series, self.rows, self.labels, self._means = series, rows, labels, means
        self.size = max(size, len(rows))
        self._evaluate = Evaluator([each.value for each in series], rows)

    def __call__(self, points: Doubles) -> Doubles:
        return np.concatenate(self._evaluate(points, self._means(points) if self._means else None))

    def formula(self, series: list[Series]) -> Formula:
        return stored((each.value for each in series), self._evaluate, self._means)


class MeanGrid(Grid):
    """The mean of a grid's series over random ``effects``, which are empty leaves in them."""

    def __init__(self, grid: Grid, effects: list[Expression]) -> None:
        super().__init__(grid.series, grid.rows, grid.labels)
        self._leaves, self._nodes = [id(effect) for effect in effects], normal_grid(len(effects))

    def __call__(self, points: Doubles) -> Doubles:
        total = np.zeros((len(self.series) * len(self.rows), len(points)))
        for values, weight in zip(self._nodes.points, self._nodes.weights, strict=True):
            effects = dict(zip(self._leaves, values, strict=True))
            total += weight * np.concatenate(self._evaluate(points, effects))
        return total


class GridMaker:
    """Lays series out by all that they vary by. ``notes`` gathers what a reader should be told."""

    def __init__(self, covariates: Covariates, starts: Doubles) -> None:
        self._covariates, self._starts = covariates, starts
        self._is_continuous = cache(partial(curves.is_continuous, covariates))
        self.notes: list[str] = []

    def with_curves(
        self, series: list[Series], sites: list[RowsOf], annual: bool = False
    ) -> Iterator[Grid]:
        """Their grid, and then one along each continuous column, with the others at their mean."""
        varying: dict[str, list[Series]] = {}
        marked = []
        for each in series:
            names = list(filter(self._is_continuous, columns_of([each.value])[1]))
            marked.append(replace(each, exact=(*each.exact, *names)))
            for name in names:
                varying.setdefault(name, []).append(marked[-1])
        yield self._annual(marked) if annual else self.plain(marked, sites)
        for name, members in varying.items():
            by, _ = self.split(*columns_of(each.value for each in members))
            by = [x for x in by if self.is_group(x) or not annual]
            if name in by:  # another of the series takes it level by level
                continue
            groups = stack([site(by).distinct()[0] for site in sites]).distinct()[0]
            rows, group = curves.along(self._covariates, name, groups)
            if len(rows) > curves.MOST_ROWS:
                self.notes.append(
                    f"{members[0].name} has too many levels for a curve against {name} at each, so "
                    f"it is given only at the mean of {name}."
                )
            elif len(rows) and annual:
                yield self._over_years(members, rows, self._at_large(by)[1][group], name)
            elif len(rows):
                labels = self.labels(rows, rows.columns) | {curves.CURVE_OF: [name] * len(rows)}
                yield Grid(members, self._completed(rows, members, sites[-1]), labels)

    def is_group(self, name: str) -> bool:
        return self._covariates.source[name] != "period"

    def split(self, factors: list[str], numbers: list[str]) -> tuple[list[str], list[str]]:
        """The columns that rows are listed by, and the numbers that are held at their mean."""
        covariates, by, means = self._covariates, list(factors), list[str]()
        for name in numbers:
            source = covariates.source[name]
            if source == "period" or name == "duration":
                by.append("period")
            elif curves.is_set_by_group(covariates, name):
                by += [*(covariates.derived.keys(name) or []), "period"]
            elif self._is_continuous(name):
                means.append(name)
            elif source == "step" or curves.is_derived(covariates, name):
                by.append(name)
            else:
                (by if name in covariates.histories.listed else means).append(name)
        return list(dict.fromkeys(by)), means

    def _completed(self, rows: Rows, series: list[Series], site: RowsOf) -> Rows:
        covariates, values = self._covariates, {}
        factors, numbers = columns_of(each.value for each in series)
        for name in factors + numbers:
            if name in rows.columns:
                continue
            if covariates.source[name] == "period":
                values[name] = covariates.of_periods(name, rows["period"] - 1)
            elif name == "duration":
                durations = covariates.histories.timeline.periods[name].to_numpy()
                values[name] = durations.take(rows["period"] - 1, mode="clip")
            elif curves.is_set_by_group(covariates, name):
                keys = [*(covariates.derived.keys(name) or []), "period"]
                known = covariates.rows("period", [*keys, name]).distinct()[0]
                values[name] = np.append(known[name], np.nan)[known.select(keys).find(rows)]
            else:
                population, counts = covariates.population([name], site([name]))
                values[name] = np.average(population[name], weights=counts)
            if covariates.histories.timeline.windows and "period" in rows.columns:
                values[name] = in_own_days(covariates, name, values[name], rows, site)
        return rows.setting(values)

    def labels(self, rows: Rows, names: Iterable[str]) -> dict[str, list[Any]]:
        covariates = self._covariates
        labels = {name: covariates.labels(name, rows[name]) for name in names}
        if "period" in labels and covariates.histories.timeline.annual:
            years = covariates.of_periods("year", rows["period"] - 1)
            labels["year"] = covariates.labels("year", years)
        return labels

    def plain(self, series: list[Series], sites: list[RowsOf]) -> Grid:
        by, _ = self.split(*columns_of(each.value for each in series))
        rows = stack([site(by).distinct()[0] for site in sites]).distinct()[0]
        return Grid(series, self._completed(rows, series, sites[-1]), self.labels(rows, by))

    def _annual(self, series: list[Series]) -> Grid:
        by, _ = self.split(*columns_of(each.value for each in series))
        groups, at_large = self._at_large([name for name in by if self.is_group(name)])
        self._note_short_stays(groups, at_large)
        return self._over_years(series, groups, at_large)

    def _at_large(self, by: list[str]) -> tuple[Rows, NDArray[np.bool_]]:
        """The groups, and (group, period) whether any fish is in each."""
        seen = self._covariates.rows("period", [*by, "period"]).distinct()[0]
        groups, group_of = seen.select(by).distinct()
        at_large = np.zeros((len(groups), len(self._covariates.histories.timeline)), bool)
        at_large[group_of, seen["period"] - 1] = True
        return groups, at_large

    def _over_years(
        self, series: list[Series], groups: Rows, at_large: NDArray[np.bool_], curve: str = ""
    ) -> Grid:
        """A curve is given for the typical year alone."""
        covariates, timeline = self._covariates, self._covariates.histories.timeline
        group, period = np.indices(at_large.shape).reshape(2, -1)
        inner = groups.take(group).setting({"period": period + 1})
        inner = self._completed(inner, series, lambda names: covariates.rows("period", names))
        leaves = [x for x in walk(each.value for each in series) if x.operation == "yearly"]
        means = YearlyMeans(leaves, inner, at_large, timeline, self._starts, bool(curve))
        rows = groups.take(np.array([group for group, _ in means.group_years]))
        labels = self.labels(rows, groups.columns) | {"year": [x for _, x in means.group_years]}
        if curve:
            labels[curves.CURVE_OF] = [curve] * len(rows)
        return Grid(series, rows, labels, means, len(inner))

    def _note_short_stays(self, groups: Rows, at_large: NDArray[np.bool_]) -> None:
        timeline, source = self._covariates.histories.timeline, self._covariates.source
        if timeline.boundaries is None or any(source[name] != "fish" for name in groups.columns):
            return
        days = np.diff(timeline.boundaries.astype("datetime64[D]")).astype(int)
        short = groups.take(np.flatnonzero((at_large @ days < 365) & (days.sum() >= 365)))
        if len(short):
            levels = zip(*self.labels(short, groups.columns).values(), strict=True)
            listed = "; ".join(", ".join(map(str, each)) for each in islice(levels, 5))
            if len(short) > 5:
                listed += " and others"
            self.notes.append(
                f"Fish of {', '.join(groups.columns)} {listed} "
                "are at large for less than a year, so their annual figures extrapolate."
            )
