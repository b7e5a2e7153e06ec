"""Receivers' exports, archives and very long tables, of which a draft holds only a sample."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from hmmtag.data.acoustic.layouts import expected_headers, recognise
from hmmtag.data.acoustic.receiver_exports import PIECE_ROWS, plain_code
from hmmtag.data.files.long_tables import LongTable, long_tables
from hmmtag.data.spreadsheet.spelling import each_distinct
from hmmtag.data.spreadsheet.tables import read_table
from hmmtag.errors import InputError
from hmmtag.study.drafting import words
from hmmtag.study.drafting.sheets import Place, Sheet, columns_of

_LONG_BYTES = 30_000_000
_SAMPLE_ROWS = 5000
_MOST_NAMES = 5000
_PACKED_ENDINGS = (".gz", ".zip", ".parquet", ".pq")


def open_long_sheet(place: Place) -> Sheet | None:
    """None for a file that is none of these."""
    is_long = place.path.suffix.lower() in _PACKED_ENDINGS or (
        place.path.stat().st_size > _LONG_BYTES and not place.sheet
    )
    makers: set[str | None] = set()
    headers: set[tuple[str, ...]] = set()

    def pieces() -> Iterator[pd.DataFrame]:
        for table in long_tables(place.path, str(place), place.sheet, expected_headers({})):
            header = recognise(table.top)
            makers.add(header.layout.name if header else None)
            for piece in _export_pieces(table) if header else _own_pieces(table, is_long):
                headers.add(tuple(piece.columns))
                if len(headers) > 1 and None in makers:
                    raise InputError(f"{place} holds tables of several kinds. Unpack it.")
                yield piece

    rows, sample = _sample(pieces())
    if sample is None:
        return None
    table = read_table(sample, ".", str(place))
    maker = " and ".join(sorted(filter(None, makers)))
    return Sheet(place, table, columns_of(table), rows, maker)


def _export_pieces(table: LongTable) -> Iterator[pd.DataFrame]:
    """The columns that are read, under our names."""
    header = recognise(table.top)
    assert header is not None
    totals = {text: k for k, text in enumerate(table.top[header.row]) if words.HITS.within(text)}
    roles = header.positions | totals
    positions = sorted(set(roles.values()))
    for piece in table.pieces(header.row, positions, PIECE_ROWS):
        cells = pd.DataFrame({role: piece[k] for role, k in roles.items()})
        if (kept := header.layout.detections) and kept[0] in cells:
            cells = cells[cells[kept[0]].str.fullmatch(kept[1], case=False)]
        codes = each_distinct(cells["transmitter"], plain_code)
        if "codespace" in cells:
            codes = cells["codespace"] + "-" + codes
        places = cells.reindex(columns=["receiver", "station", *totals], fill_value="")
        yield places.assign(time=cells["time"], transmitter_id=codes)


def _own_pieces(table: LongTable, is_long: bool) -> Iterator[pd.DataFrame]:
    widths = [sum(map(bool, row)) for row in table.top[:50]]
    if is_long and widths:
        row = next(k for k, width in enumerate(widths) if 2 * width >= max(widths))
        named = [k for k, header in enumerate(table.top[row]) if header]
        for piece in table.pieces(row, named, PIECE_ROWS):
            yield piece.set_axis([table.top[row][k] for k in named], axis=1)


def _sample(pieces: Iterable[pd.DataFrame]) -> tuple[int, pd.DataFrame | None]:
    """The number of rows, and some evenly spread, with the first of each fish and receiver."""
    rows, step = 0, 1
    spread: list[pd.DataFrame] = []
    firsts: list[pd.DataFrame] = []
    seen: dict[int, set[str]] = defaultdict(set)
    for piece in pieces:
        piece = piece.set_axis(pd.RangeIndex(rows, rows + len(piece)))
        rows += len(piece)
        while rows > 2 * _SAMPLE_ROWS * step:
            step *= 2
        spread = [part[part.index % step == 0].copy() for part in (*spread, piece)]
        for position in range(piece.shape[1]):
            if len(seen[position]) <= _MOST_NAMES:
                names = piece.iloc[:, position].drop_duplicates()
                names = names[~names.isin(seen[position])]
                seen[position].update(names)
                if len(seen[position]) <= _MOST_NAMES:
                    firsts.append(piece.loc[names.index].copy())  # a view would hold the piece
    if not rows:
        return 0, None
    sample = pd.concat([*spread, *firsts])
    return rows, sample[~sample.index.duplicated()].sort_index().reset_index(drop=True)
