"""Which reader serves each family."""

from collections.abc import Callable
from dataclasses import replace

from hmmtag.data.files.reading_log import reading_log
from hmmtag.errors import InputError, suggest
from hmmtag.families.capture_recapture.read import read_history_study
from hmmtag.families.common.matrices import read_matrix_study
from hmmtag.families.common.tag_records import read_tag_study
from hmmtag.families.disease.read import read_disease_study
from hmmtag.families.movement.read import read_movement_study
from hmmtag.families.survey.read import read_survey_study
from hmmtag.running.dataset import Dataset, Request

READERS: dict[str, Callable[[Request], Dataset]] = {
    "mortality": read_tag_study,
    "movement": read_movement_study,
    "cjs": read_history_study,
    "multistate": read_history_study,
    "multievent": read_history_study,
    "known_fate": read_history_study,
    "burnham": read_history_study,
    "seber": read_matrix_study,
    "brownie": read_matrix_study,
    "survey": read_survey_study,
    "relative_survival": read_disease_study,
    "progression": read_disease_study,
}
READ_PAIRS = ("seber", "brownie")  # dead recoveries as histories, in place of a matrix


def read_dataset(request: Request) -> Dataset:
    settings = request.settings
    family, has_matrix = settings.family, "matrix" in settings.data
    reader: Callable[[Request], Dataset]
    if not isinstance(family, str):
        reader = read_matrix_study if has_matrix else read_history_study
    elif family not in READERS:
        raise InputError(f'family: there is no family "{family}". {suggest(family, READERS)}')
    else:
        reader = read_matrix_study if family == "mortality" and has_matrix else READERS[family]
    if (
        settings.sectors
        and family != "mortality"
        and reader in (read_history_study, read_matrix_study)
    ):
        raise InputError("sectors: this family has none. Drop the table, or use mortality.")
    reads_histories = reader is read_history_study or family in READ_PAIRS
    if "histories" in settings.data and not reads_histories:
        raise InputError(_needs_family("histories", read_history_study))
    if has_matrix and reader in (read_history_study, read_movement_study):
        raise InputError(_needs_family("matrix", read_matrix_study))
    try:
        with reading_log() as log:
            dataset = reader(request)
    except InputError as error:
        if has_matrix and not settings.sectors and "family" not in settings.model_fields_set:
            raise InputError(f"{error}\n{_needs_family('matrix', read_matrix_study)}") from None
        raise
    return replace(dataset, notes=[*log.notes, *dataset.notes], files=frozenset(log.files))


def _needs_family(key: str, reader: Callable[[Request], Dataset]) -> str:
    first, *others = (name for name, each in READERS.items() if each is reader)
    others += ["mortality (with [sectors])"] if reader is read_matrix_study else READ_PAIRS
    return (
        f'data.{key} needs a family that reads it. At the top of the file, write family = "{first}"'
        f", or one of: {', '.join(others)}."
    )
