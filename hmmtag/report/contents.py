"""What a report holds, in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from hmmtag.report.background import Background
from hmmtag.report.drawing.fonts import missing_font_warnings
from hmmtag.report.drawing.style import finish
from hmmtag.report.section import Chart, Section
from hmmtag.report.sections.audit import audit_section
from hmmtag.report.sections.checks import check_sections
from hmmtag.report.sections.comparisons import contrast_section
from hmmtag.report.sections.curves import curve_sections
from hmmtag.report.sections.data import data_section
from hmmtag.report.sections.matrices import matrix_sections
from hmmtag.report.sections.methods import methods_section
from hmmtag.report.sections.models import convergence_section, model_section
from hmmtag.report.sections.parameters import parameter_section
from hmmtag.report.sections.scenarios import scenario_section
from hmmtag.report.sections.through_time import time_section
from hmmtag.report.summary.answer import Answer, answer, averaged
from hmmtag.report.summary.cautions import cautions
from hmmtag.selection.comparison import Comparison


@dataclass(frozen=True)
class Contents:
    answer: Answer
    warnings: list[str]
    sections: list[Section]

    @property
    def charts(self) -> list[Chart]:
        return _charts(self.sections)


def contents(
    results: Comparison,
    background: Background,
    extra: Sequence[Section],
    on_made: Callable[[Chart], object] | None = None,
) -> Contents:
    """``on_made`` is given each chart as soon as it is made, and then has to finish its figure."""
    found, both = averaged(results, background), (results, background)
    builders = background.presentation.sections(*both, found)
    builders["Assumptions"] = partial(audit_section, background)
    builders["Further results"] = lambda: extra
    builders["Recovery matrices"] = partial(matrix_sections, background)
    if found:
        builders |= {
            "Curves": partial(curve_sections, found),
            "Rates through time": partial(time_section, found, background.periods),
            "Parameters": partial(parameter_section, found, *both),
            "Comparisons": partial(contrast_section, results, found),
            "Sensitivity to assumptions": partial(scenario_section, background, found),
        }
    builders |= {
        "Models": partial(model_section, results),
        "Checks": partial(check_sections, *both),
        **background.presentation.closing_sections(background),
        "Convergence": partial(convergence_section, results),
        "Data": partial(data_section, background),
        "Methods": partial(methods_section, *both),
    }
    unwritable = list[str]()
    on_made = on_made or (lambda x: unwritable.extend(finish(x.figure, background.simulated)))
    sections = [x for title, build in builders.items() for x in _built(title, build, on_made)]
    warnings = cautions(results, background, found)
    warnings += [warning for section in sections for warning in section.warnings]
    warnings += missing_font_warnings(unwritable)
    return Contents(answer(*both, found), list(dict.fromkeys(warnings)), sections)


def _built(
    title: str,
    build: Callable[[], Section | Sequence[Section] | None],
    on_made: Callable[[Chart], object],
) -> Sequence[Section]:
    try:
        made = build()
        sections = [made] if isinstance(made, Section) else made or []
        for chart in _charts(sections):
            on_made(chart)
    except Exception as error:  # the answer stands, and the reader is told what is missing
        reason = f'The section "{title}" could not be made ({type(error).__name__}: {error}).'
        return [Section(title, [], [reason])]
    return sections


def _charts(sections: Sequence[Section]) -> list[Chart]:
    return [x for section in sections for x in section.content if isinstance(x, Chart)]
