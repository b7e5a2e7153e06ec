"""Which column of a detection table holds what: by its maker's headers, or as the study says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hmmtag.data.acoustic.timestamps import with_any_clock
from hmmtag.data.spreadsheet.spelling import column_name, quoted
from hmmtag.errors import InputError, suggest

_HEADER_SEARCH_ROWS = 200
_MONTH_FIRST = with_any_clock("%m/%d/%Y")


@dataclass(frozen=True)
class Layout:
    """One maker's table.

    Attributes
    ----------
    needed, optional
        For each role, the headers that it may have, the best first.
    zone
        That of its timestamps, where the maker fixes it.
    formats
        Those of its timestamps, besides ISO 8601.
    detections
        A role, and the pattern that its cell has in the rows that are detections.
    is_checked
        Whether a code cannot be read falsely, so that one reading is enough.
    """

    name: str
    needed: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]]
    zone: str | None = "UTC"
    formats: Sequence[str] = ()
    detections: tuple[str, str] | None = None
    is_checked: bool = False


LAYOUTS = (
    Layout(
        "VUE",
        {
            "time": ["Date and Time (UTC)", "Date and Time"],
            "transmitter": ["Transmitter"],
            "receiver": ["Receiver"],
        },
        {"station": ["Station Name"]},
        zone=None,
    ),
    Layout(
        "GLATOS",
        {
            "time": ["detection_timestamp_utc"],
            "transmitter": ["transmitter_id"],
            "codespace": ["transmitter_codespace"],
            "receiver": ["receiver_sn"],
        },
        {"station": ["station"]},
    ),
    Layout(
        "OTN",
        {
            "time": ["dateCollectedUTC", "datecollected"],
            "transmitter": ["tagName", "fieldnumber"],
            "receiver": ["receiver", "collectornumber"],
        },
        {"station": ["station"], "zone": ["timezone"], "serial": ["collectornumber"]},
    ),
    Layout(
        "Fathom",
        {"time": ["Device Time (UTC)"], "transmitter": ["Full ID"], "receiver": ["Serial Number"]},
        {"station": ["Station Name"], "record": ["DET_DESC", "DET_SENS_DESC"]},
        detections=("record", "DET|DET_SENS"),
    ),
    Layout(
        "actel",
        {
            "time": ["Timestamp"],
            "transmitter": ["Signal"],
            "codespace": ["CodeSpace"],
            "receiver": ["Receiver"],
        },
        {},
    ),
    Layout(
        "ETN",
        {"time": ["date_time"], "transmitter": ["acoustic_tag_id"], "receiver": ["receiver_id"]},
        {"station": ["station_name"]},
    ),
    Layout(
        "PTAGIS",
        {
            "time": ["Obs Time Value", "Event Date Time Value"],
            "transmitter": ["Tag Code"],
            "receiver": [
                "Site Code Value",
                "Event Site Code Value",
                "Site Name",
                "Event Site Name",
            ],
        },
        {"record": ["Event Type Name"]},
        zone="UTC-8",
        formats=_MONTH_FIRST,
        detections=("record", "OBSERVATION"),
        is_checked=True,
    ),
    Layout(
        "ATS",
        {"time": ["DateTime"], "transmitter": ["TagCode"], "station": ["SiteName"]},
        {},
        zone=None,
        formats=_MONTH_FIRST,
        detections=("transmitter", "G72.*"),
    ),
)
OWN = Layout(
    "its own",
    {"time": ["time"], "transmitter": ["transmitter"]},
    {"receiver": ["receiver"], "station": ["station"]},
    zone=None,
)


@dataclass(frozen=True)
class Header:
    """A header's place among a table's first rows, from 0, and each role's column.

    A fish's name has the role ``transmitter``. A time of day apart from its date is ``clock``.
    """

    row: int
    layout: Layout
    positions: dict[str, int]


def expected_headers(columns: Mapping[str, Sequence[str]]) -> set[str]:
    groups = [columns, *(layout.needed for layout in (*LAYOUTS, OWN))]
    return {column_name(header) for group in groups for each in group.values() for header in each}


def recognise(top: Sequence[Sequence[str]]) -> Header | None:
    """The first row that is the header of a known layout."""
    for row, cells in enumerate(top[:_HEADER_SEARCH_ROWS]):
        for layout in LAYOUTS:
            found = _positions(cells, {**layout.needed, **layout.optional})
            # Fathom describes each kind of record in a row of its own.
            describes_another = bool(found) and cells[0].endswith("_DESC") and "record" not in found
            if set(layout.needed) <= set(found) and not describes_another:
                return Header(row, layout, found)
    return None


def find_header(
    top: Sequence[Sequence[str]], columns: Mapping[str, Sequence[str]], name: str
) -> Header:
    """The header of a table, with the study's ``columns`` laid over whatever is recognised."""
    named = {"transmitter" if role == "fish" else role: [x[0]] for role, x in columns.items()}
    if len(columns.get("time", ())) == 2:
        named["clock"] = [columns["time"][1]]
    rows = top[:_HEADER_SEARCH_ROWS] or [[]]
    header = recognise(rows)
    if header is None:
        own = {**OWN.needed, **OWN.optional}
        row = max(
            range(len(rows)),
            key=lambda k: (len(_positions(rows[k], own | named)), len(rows[k]) > 1),
        )
        header = Header(row, OWN, _positions(rows[row], own))
    cells = rows[header.row]
    found = _positions(cells, named)
    # Exports may be listed beside tables of the study's own, which ``columns`` describes.
    if header.layout is not OWN and "time" in set(named) - set(found) and "fish" not in columns:
        return header
    for role, (theirs,) in named.items():
        if role not in found:
            raise InputError(
                f"{name} has no column {quoted(theirs)}, which data.acoustic.columns names. "
                + suggest(theirs, [cell for cell in cells if cell])
            )
    layout, positions = header.layout, dict(header.positions)
    if not {"time", "transmitter"} <= {*positions, *found}:
        raise InputError(
            f"{name} has no header of a detection export from "
            f"{', '.join(each.name for each in LAYOUTS)}. For another table, name its headers in "
            '[data.acoustic]: columns = { time = "...", transmitter = "...", receiver = "..." }, '
            "with fish in place of transmitter if it holds the fish's names. Its headers seem to "
            f"be: {', '.join(map(quoted, cells[:20])) or 'none'}."
        )
    if found.get("transmitter") not in (None, positions.get("transmitter")):
        positions.pop("codespace", None)
    if layout is not OWN and found.get("time") not in (None, positions["time"]):
        layout = replace(layout, zone=None)
    return Header(header.row, layout, positions | found)


def _positions(cells: Sequence[str], roles: Mapping[str, Sequence[str]]) -> dict[str, int]:
    headers = [_squeezed(cell) for cell in cells]
    found = {}
    for role, choices in roles.items():
        if present := [choice for choice in map(_squeezed, choices) if choice in headers]:
            found[role] = headers.index(present[0])
    return found


def _squeezed(header: str) -> str:
    return column_name(header).replace("_", "") or header
