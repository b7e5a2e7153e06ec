"""The [options] of a study of recovery matrices."""

from typing import Annotated

from pydantic import Field

from hmmtag.data.settings import AnyTable
from hmmtag.families.common.matrices import MatrixOptions
from hmmtag.running.settings import Section

Reporting = Annotated[float, Field(gt=0, le=1, strict=True)]
Share = Annotated[float, Field(ge=0, lt=1, strict=True)]


class ReleaseBias(Section):
    """``released_alive`` is a table of year and proportion_released_alive."""

    released_alive: AnyTable
    reporting: Reporting
    release_mortality: Share = 0.0


class Exploitation(Section):
    """``harvested`` and ``released`` are recovery matrices, of which the first years are used."""

    harvested: AnyTable
    released: AnyTable | None = None
    reporting: Reporting
    release_mortality: Share = 0.0
    tagging_mortality: Share = 0.0


class SurvivalOptions(MatrixOptions):
    """Seber's and Brownie's models give survival alone, so F needs an assumption or more data."""

    release_bias: ReleaseBias | None = None
    assumed_natural_mortality: float | None = Field(None, ge=0, allow_inf_nan=False, strict=True)
    exploitation: Exploitation | None = None

    @property
    def splits_mortality(self) -> bool:
        asked = self.release_bias, self.assumed_natural_mortality, self.exploitation
        return any(each is not None for each in asked)
