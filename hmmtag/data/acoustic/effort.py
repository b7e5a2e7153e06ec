"""How much of the array was listening in each window."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.data.acoustic.deployments import Deployments
from hmmtag.data.acoustic.settings import AcousticSettings
from hmmtag.data.acoustic.to_signals import listed, look_up
from hmmtag.data.acoustic.windows import Windows, as_dates
from hmmtag.errors import warning


def window_table(
    windows: Windows, deployed: Callable[[NDArray[np.int64]], NDArray[np.int64]] | None
) -> pd.DataFrame:
    """first, last and, where the deployments are known, receivers: a row for each period."""
    table = pd.DataFrame({"first": as_dates(windows.boundary + 1), "last": as_dates(windows.last)})
    if deployed is not None:
        receivers = _means(windows, deployed(_days(windows)))
        # A window without a search counts for nothing, but its logarithm must exist.
        table["receivers"] = np.where(receivers > 0, receivers, receivers[windows.searched].mean())
    return table


def effort_notes(
    deployments: Deployments, windows: Windows, last_detection: int, settings: AcousticSettings
) -> Iterator[str]:
    yield from deployments.notes
    days = _days(windows)
    receivers = _means(windows, deployments.listening(days, last_detection))[windows.searched]
    fewest, most = receivers.min(), receivers.max()
    if most > fewest:
        yield (
            f"{deployments.name}: from {fewest:.3g} to {most:.3g} places listen in a window. To "
            'allow for that, write detection = "~ log(receivers)".'
        )
    if deployments.strangers:
        yield warning(
            f"{deployments.name} does not list {listed(sorted(deployments.strangers))}. Their "
            "detections are used, but when they listened is unknown. Add them."
        )
    sites = list(zip(deployments.rows["receiver"], deployments.rows["station"], strict=True))
    regions = np.array(look_up(settings.regions, sites))
    for region in dict.fromkeys(settings.regions.values()):
        inside = _means(windows, deployments.listening(days, last_detection, regions == region))
        if len(deaf := windows.boundary[windows.searched & (inside == 0)]):
            yield warning(
                f"No receiver listened in {region} in the window after {listed(as_dates(deaf))}, "
                "so its fish could not be heard. Let detection differ by region and period, or "
                "leave those days out of listening."
            )


def _days(windows: Windows) -> NDArray[np.int64]:
    return np.arange(windows.boundary[0], windows.last[-1] + 1)


def _means(windows: Windows, daily: NDArray[np.int64]) -> NDArray[np.float64]:
    """The mean in each window of a count for each of `_days`."""
    so_far, first = np.cumsum(daily), windows.boundary[0]
    totals = so_far[windows.last - first] - so_far[windows.boundary - first]
    return np.asarray(totals / (windows.last - windows.boundary))
