"""The records of the classic families."""

from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.families.capture_recapture import descriptions
from hmmtag.families.capture_recapture.presentation import RecapturePresentation
from hmmtag.families.capture_recapture.read import (
    CjsOptions,
    MultieventOptions,
    MultistateOptions,
    read_burnham,
    read_cjs,
    read_known_fate,
    read_multievent,
    read_multistate,
)
from hmmtag.families.capture_recapture.spans import SpanOptions
from hmmtag.families.common.assumptions import RECAPTURES, RECOVERIES, SURVIVAL
from hmmtag.families.common.survival import SurvivalPresentation
from hmmtag.running.family import Family

CJS = Family(
    "cjs",
    read_cjs,
    RecapturePresentation("Cormack-Jolly-Seber", descriptions.RECAPTURES),
    [HistorySettings],
    [CjsOptions],
    assumptions=RECAPTURES,
)
MULTISTATE = Family(
    "multistate",
    read_multistate,
    RecapturePresentation("Arnason-Schwarz multistate", descriptions.STATES),
    [HistorySettings],
    [MultistateOptions],
    assumptions=RECAPTURES,
)
MULTIEVENT = Family(
    "multievent",
    read_multievent,
    RecapturePresentation("multi-event", descriptions.UNCERTAIN_STATES),
    [HistorySettings],
    [MultieventOptions],
    assumptions=RECAPTURES,
)
KNOWN_FATE = Family(
    "known_fate",
    read_known_fate,
    SurvivalPresentation("known-fate", descriptions.KNOWN_FATES),
    [HistorySettings],
    [SpanOptions],
    assumptions=SURVIVAL,
)
BURNHAM = Family(
    "burnham",
    read_burnham,
    SurvivalPresentation("Burnham live and dead encounter", descriptions.LIVE_AND_DEAD),
    [HistorySettings],
    [SpanOptions],
    assumptions=(*RECAPTURES, *RECOVERIES),
)
