"""Reads the rows of a wide or long table, whether they come from text or from a sheet."""

import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from app.historians import headings
from app.historians.cells import Cells, Row, cell_at, tag_in, text_of
from app.historians.errors import UnreadableFile, excerpt
from app.historians.layout import LongLayout, find_layout, is_long_header
from app.historians.samples import Collector
from app.historians.spellings import join
from app.historians.tags import split_unit
from app.historians.time_columns import TimeColumn
from app.historians.wide import WideLayout

HEAD_ROWS = 200
MOST_TABLES = 400
_COMMENT = re.compile(r"\s*(?:\*|//|```|#(?![A-Z/0]+[!?]?$|#+$))")  # not `#N/A`, nor a column too narrow to show


def _width(row: Row) -> int:
    return len(row.cells)


class TableReader:
    def __init__(self, collector: Collector, sheet: str | None = None) -> None:
        self.collector, self.sheet = collector, sheet
        self.layouts: dict[str, None] = {}

    def read(self, rows: Iterable[Row]) -> None:
        """Read every table in the rows: exports that were joined end to end each bring their own header."""
        head: list[Row] = []
        rest = (row for row in rows if any(map(text_of, row.cells)))
        for _ in range(MOST_TABLES):
            head += islice(rest, HEAD_ROWS - len(head))
            if self.layouts and len(head) == 1:
                return
            layout = find_layout(head, self.collector.index, self.collector.options.time_column)
            unread = iter(head[layout.first_row :])
            body = self._checked(chain(unread, rest), layout.header)
            self.layouts["wide" if isinstance(layout, WideLayout) else "long"] = None
            next_header = self._wide(layout, body) if isinstance(layout, WideLayout) else self._long(layout, body)
            if next_header is None:
                return
            head = [next_header, *unread]
        raise UnreadableFile(f"The file has more than {MOST_TABLES} different headers.")

    def _place(self, row: Row) -> str:
        return f"line {row.number}" if self.sheet is None else f"row {row.number} of {excerpt(self.sheet)}"

    def _checked(self, rows: Iterator[Row], header: Cells) -> Iterator[Row]:
        named = max((position + 1 for position, cell in enumerate(header) if text_of(cell)), default=0)
        widest, narrowest = Row(0, ()), sys.maxsize
        for row in rows:
            first = cell_at(row.cells, 0)
            if isinstance(first, str) and _COMMENT.match(first) and not self.collector.index.find(first):
                self.collector.skipped.add("comment_row", self._place(row))
                continue
            # In a sheet a cell keeps its column. In text, one separator too many or too few shifts all that follow.
            if self.sheet is None and len(row.cells) >= named:
                widest, narrowest = max(widest, row, key=_width), min(narrowest, len(row.cells))
                if _width(widest) > len(header) and (
                    narrowest < _width(widest) or any(map(text_of, widest.cells[named:]))
                ):
                    raise UnreadableFile(
                        f"Line {widest.number} has {_width(widest)} fields under a header of {len(header)}. "
                        "A field that holds the separator, such as a number with a comma, must be in quotes."
                    )
            elif self.sheet is None and len(row.cells) > 1:
                self.collector.remarks.add("short_row", self._place(row))
            yield row

    def _time(self, row: Row, column: TimeColumn) -> int | None:
        cell = cell_at(row.cells, column.position)
        if column.clock is not None:
            cell = join(cell, cell_at(row.cells, column.clock))
        return self.collector.time(cell, self._place(row), column.offset)

    def _quality(self, cells: Cells, fields: list[tuple[int, str]]) -> int:
        return self.collector.quality(tuple((kind, text_of(cell_at(cells, position))) for position, kind in fields))

    def _skip(self, row: Row, column: TimeColumn) -> None:
        written = excerpt(text_of(cell_at(row.cells, column.position)))
        self.collector.skipped.add("row_without_time", f"{self._place(row)}: '{written}'")

    def _wide(self, layout: WideLayout, rows: Iterator[Row]) -> Row | None:
        collector = self.collector
        for name in layout.unknown:
            collector.channel(name)
        groups: dict[TimeColumn, list[tuple[int, int, list[tuple[int, str]]]]] = {}
        for column in layout.columns:
            channel = collector.channel(column.tag, column.unit)
            assert channel is not None
            groups.setdefault(column.time, []).append((column.position, channel, column.quality))
        for row in rows:
            cells = row.cells
            for time_column, columns in groups.items():
                time = self._time(row, time_column)
                if time is None:
                    if self._is_other_header(row, layout):
                        return row
                    if len(groups) == 1 or any(text_of(cell_at(cells, position)) for position, _, _ in columns):
                        self._skip(row, time_column)
                    continue
                for position, channel, quality in columns:
                    cell = cells[position] if position < len(cells) else None
                    # An empty cell of a wide table is no sample: other tags may have set the row's time.
                    if cell is not None and (not isinstance(cell, str) or cell.strip()):
                        collector.add(channel, time, cell, self._quality(cells, quality) if quality else 0)
        return None

    def _is_other_header(self, row: Row, layout: WideLayout) -> bool:
        index = self.collector.index
        tags = {
            p: found for p, cell in enumerate(row.cells) if isinstance(cell, str) and (found := tag_in(cell, index))
        }
        if tags == {column.position: (column.tag, column.unit) for column in layout.columns}:
            return False
        return len(tags) > 1 or (bool(tags) and any(headings.key(cell) in headings.TIME for cell in row.cells))

    def _long(self, layout: LongLayout, rows: Iterator[Row]) -> Row | None:
        collector = self.collector
        collector.remarks.add("column_ignored", *layout.ignored, count=len(layout.ignored))
        heading_unit = split_unit(text_of(cell_at(layout.header, layout.values[0])))[1]
        for row in rows:
            cells = row.cells
            time = self._time(row, layout.time)
            if time is None:
                if list(cells) != list(layout.header) and is_long_header(cells):
                    return row
                self._skip(row, layout.time)
                continue
            name = text_of(cell_at(cells, layout.tag))
            channel = collector.channel(name, text_of(cell_at(cells, layout.unit)) or heading_unit)
            if channel is None:
                collector.skipped.add("unknown_tag" if name else "row_without_tag", self._place(row))
                continue
            cell = cell_at(cells, layout.values[0])
            if len(layout.values) > 1 and text_of(cell).lower() in ("", "null"):
                cell = cell_at(cells, layout.values[1])
            collector.add(channel, time, cell, self._quality(cells, layout.quality) if layout.quality else 0)
        return None
