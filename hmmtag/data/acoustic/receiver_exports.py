"""VUE, GLATOS and OTN detection exports, read in pieces."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.errors import InputError

PIECE_ROWS = 100_000
_HEADER_SEARCH_LINES = 50
_SAMPLE_ROWS = 1000
# Headers without case or punctuation. Each of these timestamps is in UTC.
_LAYOUTS: dict[str, dict[str, tuple[str, ...]]] = {
    "VUE": {
        "time": ("dateandtimeutc",),
        "transmitter": ("transmitter",),
        "receiver": ("receiver",),
        "station": ("stationname",),
    },
    "GLATOS": {
        "time": ("detectiontimestamputc",),
        "transmitter": ("transmitterid",),
        "codespace": ("transmittercodespace",),
        "receiver": ("receiversn",),
        "station": ("station",),
    },
    "OTN": {
        "time": ("datecollectedutc", "datecollected"),
        "transmitter": ("tagname", "fieldnumber"),
        "receiver": ("receiver", "collectornumber"),
        "station": ("station",),
        "zone": ("timezone",),
    },
}


@dataclass(frozen=True)
class Piece:
    """Consecutive detections of one file. Names are in capitals, and times in seconds of UTC."""

    rows: NDArray[np.int64]
    seconds: NDArray[np.int64]
    transmitter: pd.Categorical
    receiver: pd.Categorical
    station: pd.Categorical


def read_export(path: Path, name: str, timestamp_format: str | None = None) -> Iterator[Piece]:
    """The detections of one export, with the row numbers that a spreadsheet would show."""
    try:
        encoding = _encoding(path, name)
        with path.open(encoding=encoding, errors="replace", newline="") as file:
            header_row, separator, columns = _header(file, name)
            for frame in pd.read_csv(
                file,
                sep=separator,
                header=0,
                usecols=list(columns.values()),
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                chunksize=PIECE_ROWS,
            ):
                frame.columns = pd.Index(sorted(columns, key=columns.__getitem__))
                frame.index += header_row + 1
                yield _piece(frame, name, timestamp_format)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None
    except (UnicodeError, csv.Error, pd.errors.ParserError) as error:
        raise InputError(f"{name} is not sound CSV ({error}). Export it again.") from None


def unused_sample(path: Path, name: str) -> pd.DataFrame:
    """The first rows of the columns that are not read, from an export that has been read whole."""
    with path.open(encoding=_encoding(path, name), errors="replace", newline="") as file:
        _, separator, columns = _header(file, name)
        header, *rows = islice(csv.reader(file, delimiter=separator), _SAMPLE_ROWS)
    sample = pd.DataFrame(rows).reindex(columns=range(len(header))).astype(object).fillna("")
    return sample.drop(columns=list(columns.values())).rename(columns=dict(enumerate(header)))


def _encoding(path: Path, name: str) -> str:
    with path.open("rb") as file:
        start = file.read(4)
        if start.startswith((b"PK\x03\x04", b"\x1f\x8b")):
            raise InputError(f"{name} is a workbook or an archive. Give the CSV export itself.")
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block := file.read(1 << 20):
                decoder.decode(block)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8-sig"


def _header(file: TextIO, name: str) -> tuple[int, str, dict[str, int]]:
    """The header's row, the separator and each column's position. Leaves the file at that row."""
    for row in range(1, _HEADER_SEARCH_LINES + 1):
        position = file.tell()
        line = file.readline(100_000).rstrip("\r\n")
        for separator in ",;\t|":
            cells = next(csv.reader([line], delimiter=separator), [])
            headers = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
            for layout in _LAYOUTS.values():
                found = {
                    role: headers.index(present[0])
                    for role, choices in layout.items()
                    if (present := [choice for choice in choices if choice in headers])
                }
                if all(role in found for role in layout if role not in ("station", "zone")):
                    file.seek(position)
                    return row, separator, found
    raise InputError(
        f"{name} has no header of a detection export. It needs the columns of VUE (Date and Time "
        "(UTC), Receiver, Transmitter), GLATOS (detection_timestamp_utc, transmitter_codespace, "
        "transmitter_id, receiver_sn) or OTN (dateCollectedUTC, tagName, receiver). If its times "
        "are local, export it again in UTC."
    )


def _piece(frame: pd.DataFrame, name: str, timestamp_format: str | None) -> Piece:
    names = {role: _names(frame[role]) for role in frame.columns if role != "time"}
    untimed = np.ones(len(frame), bool)
    for column in names.values():
        untimed &= column == ""
    empty = untimed.copy()
    empty[untimed] = [not text.strip() for text in frame["time"][untimed]]
    # OTN lists each release among the detections.
    keep = ~empty & (names["receiver"] != "RELEASE")
    frame, names = frame[keep], {role: column[keep] for role, column in names.items()}
    rows = frame.index.to_numpy(np.int64)
    seconds = _seconds(frame["time"], name, timestamp_format)
    for role in ("transmitter", "codespace", "receiver"):
        if role in names and (blank := names[role] == "").any():
            raise InputError(
                f"{name}, row {rows[blank][0]}: the {role} is blank. Fill it in or delete the row."
            )
    if "zone" in names and (local := ~names["zone"].isin(["UTC", "GMT", "Z", ""])).any():
        raise InputError(
            f'{name}, row {rows[local][0]}: the time zone is "{names["zone"][local][0]}". '
            "Export the file again in UTC."
        )
    transmitter = names["transmitter"]
    if "codespace" in names:
        spaces, numbers = names["codespace"], transmitter.categories
        pairs, unique = pd.factorize(spaces.codes.astype(int) * len(numbers) + transmitter.codes)
        full = [
            f"{spaces.categories[k // len(numbers)]}-{numbers[k % len(numbers)]}" for k in unique
        ]
        transmitter = _from_codes(pairs, full)
    station = names.get("station", _from_codes(np.zeros(len(rows), int), [""]))
    return Piece(rows, seconds, transmitter, names["receiver"], station)


def plain_name(value: object) -> str:
    """A transmitter, receiver or station as it is compared: 32054.0 from a spreadsheet is 32054."""
    return re.sub(r"^(\d+)\.0+$", r"\1", " ".join(str(value).split()).upper())


def _names(column: pd.Series) -> pd.Categorical:
    codes, unique = pd.factorize(column.to_numpy())
    return _from_codes(codes, [plain_name(value) for value in unique])


def _from_codes(codes: NDArray[np.intp], names: list[str]) -> pd.Categorical:
    merged, unique = pd.factorize(np.array(names, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(unique))


def _seconds(column: pd.Series, name: str, timestamp_format: str | None) -> NDArray[np.int64]:
    texts = pd.Series([text.strip() for text in column.to_numpy()], dtype=object)
    times = pd.to_datetime(texts, format=timestamp_format or "ISO8601", utc=True, errors="coerce")
    lengths = np.fromiter(map(len, texts.to_numpy()), int, len(texts))
    # pandas would also take "2012" and "now". R writes midnight as a bare date, but not every row.
    bad = times.isna().to_numpy() | (lengths < 10) | ~times.dt.year.between(1900, 2200).to_numpy()
    if len(texts) > 1 and (lengths == 10).all():
        bad[:] = True
    if bad.any():
        first = int(bad.argmax())
        fix = (
            f'It must follow timestamp_format = "{timestamp_format}".'
            if timestamp_format
            else "Write it like 2024-05-31 13:05:00, or set timestamp_format, such as "
            '"%m/%d/%Y %H:%M".'
        )
        raise InputError(
            f'{name}, row {column.index[first]}: "{texts[first][:80]}" is not a timestamp. {fix}'
        )
    return times.dt.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
