"""What a report holds, in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from hmmtag.report import check_sections, integrated_sections, matrix_sections
from hmmtag.report.answer import Answer, answer, averaged
from hmmtag.report.background import Background
from hmmtag.report.cautions import cautions
from hmmtag.report.contrast_section import contrast_section
from hmmtag.report.data_section import data_section
from hmmtag.report.fate_section import fate_section
from hmmtag.report.fonts import use_fallback_fonts
from hmmtag.report.methods import methods_section
from hmmtag.report.model_sections import convergence_section, model_section
from hmmtag.report.mortality_section import mortality_section
from hmmtag.report.parameter_section import parameter_section
from hmmtag.report.scenario_section import scenario_section
from hmmtag.report.section import Chart, Section
from hmmtag.report.style import mark_simulated
from hmmtag.report.time_section import time_section
from hmmtag.selection.comparison import Comparison

Builder = Callable[[], Section | Sequence[Section] | None]


@dataclass(frozen=True)
class Contents:
    answer: Answer
    warnings: list[str]
    sections: list[Section]

    @property
    def charts(self) -> list[Chart]:
        return [x for section in self.sections for x in section.content if isinstance(x, Chart)]


def contents(results: Comparison, background: Background, extra: Sequence[Section]) -> Contents:
    found, both = averaged(results, background), (results, background)
    builders: dict[str, Builder] = {}
    if found and found.is_by_cause:
        builders["Mortality by cause"] = partial(mortality_section, found)
    builders["Movement and side data"] = partial(integrated_sections.sections, *both)
    builders["Further results"] = lambda: extra
    builders["Recovery matrices"] = partial(matrix_sections.sections, *both)
    if found:
        builders |= {
            "Rates through time": partial(time_section, found, background.periods),
            "Parameters": partial(parameter_section, found, *both),
            "Comparisons": partial(contrast_section, results, found),
            "Sensitivity to assumptions": partial(scenario_section, background, found),
        }
    builders |= {
        "Models": partial(model_section, results),
        "Checks": partial(check_sections.sections, *both),
        "Fates of the transmitter fish": partial(fate_section, background),
        "Convergence": partial(convergence_section, results),
        "Data": partial(data_section, background),
        "Methods": partial(methods_section, *both),
    }
    sections = [section for title, build in builders.items() for section in _built(title, build)]
    warnings = cautions(results, background, found)
    warnings += [warning for section in sections for warning in section.warnings]
    whole = Contents(answer(*both, found), list(dict.fromkeys(warnings)), sections)
    for chart in whole.charts if background.simulated else ():
        mark_simulated(chart.figure)
    whole.warnings.extend(use_fallback_fonts(chart.figure for chart in whole.charts))
    return whole


def _built(title: str, build: Builder) -> Sequence[Section]:
    try:
        made = build()
    except Exception as error:  # the answer stands, and the reader is told what is missing
        reason = f'The section "{title}" could not be made ({type(error).__name__}: {error}).'
        return [Section(title, [], [reason])]
    return [made] if isinstance(made, Section) else made or []
