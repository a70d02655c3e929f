"""Finds the table among a sheet's first rows, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.historians import headings
from app.historians.errors import NoTable, UnreadableFile, excerpt
from app.historians.spellings import is_clock, spell
from app.historians.tags import TagIndex, split_unit
from app.historians.times import is_date
from app.historians.units import is_unit

Cells = Sequence[object]
PROBED_ROWS = 30
HEADER_ROWS = 4
_SUFFIX = re.compile(r"(.+?)[\s._:/|-]+(\w+)", re.DOTALL)


class Row(NamedTuple):
    number: int
    cells: Cells


class TimeColumn(NamedTuple):
    position: int
    clock: int | None = None
    """The column of the time of day, where `position` holds only the date."""
    utc: bool = False


@dataclass
class TagColumn:
    position: int
    tag: str
    unit: str | None
    time: TimeColumn = field(init=False)
    quality: list[tuple[int, str]] = field(default_factory=list)


@dataclass(frozen=True)
class WideLayout:
    header: Cells
    first_row: int
    columns: list[TagColumn]
    unknown: list[str]


@dataclass(frozen=True)
class LongLayout:
    header: Cells
    first_row: int
    tag: int
    time: TimeColumn
    values: list[int]
    unit: int | None
    quality: list[tuple[int, str]]
    ignored: list[str]


def cell_at(cells: Cells, position: int | None) -> object:
    return cells[position] if position is not None and position < len(cells) else None


def text_of(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def is_time(cell: object, counts: bool = False) -> bool:
    spelling = spell(cell, counts=counts)
    return spelling is not None and is_date(spelling)


def tag_in(cell: object, index: TagIndex) -> tuple[str, str | None] | None:
    """The tag and unit in a heading such as `FT-1`, `FT-1 (t/h)` or `FT-1.Value`."""
    if not (text := text_of(cell)):
        return None
    if tag := index.find(text):
        return tag, None
    name, unit = split_unit(text)
    suffixed = _SUFFIX.fullmatch(name)
    tag = index.find(name) or (index.find(suffixed[1]) if suffixed and suffixed[2].lower() == "value" else None)
    return (tag, unit) if tag else None


def is_long_header(cells: Cells) -> bool:
    keys = {headings.key(cell) for cell in cells[:100]}
    return all(keys.intersection(names) for names in (headings.TAG, headings.VALUE, headings.TIME))


def find_layout(rows: Sequence[Row], index: TagIndex, time_column: str | None) -> WideLayout | LongLayout:
    """`first_row` of the layout is a position in `rows`."""
    table = [row.cells for row in rows]
    tagged: list[tuple[int, int]] = []
    dated: list[int] = []
    for number, cells in enumerate(table):
        count = sum(tag_in(cell, index) is not None for cell in cells if isinstance(cell, str) or not tagged)
        if is_long_header(cells) and not count:
            return _long_layout(cells, number + 1, table, None, time_column)
        if any(is_time(cell) for cell in (*cells[:20], *cells[-3:])):
            if count and sum(bool(text_of(cell)) for cell in cells) >= 3:
                dated.append(number)
            elif tagged and number > tagged[-1][1] + HEADER_ROWS:
                break
        elif count:
            tagged.append((count, number))
        if len(dated) >= PROBED_ROWS:
            break
    if dated and (not tagged or len(dated) > 2):
        return _unnamed_long_layout(table, dated[0], index, time_column)
    if not tagged:
        raise NoTable(
            f"None of the network's tags (such as {', '.join(map(excerpt, index.tags[:3]))}) is in the first "
            f"{len(rows)} rows. A table has a time column and a column for each tag, "
            "or columns for time, tag and value."
        )
    return _wide_layout(table, _header_among(table, tagged), index, time_column)


def _header_among(table: list[Cells], tagged: list[tuple[int, int]]) -> int:
    """Export details may name tags too. The header is the fullest such row above the first readings."""
    candidates = [tagged[0]]
    for count, number in tagged[1:]:
        between = table[candidates[-1][1] + 1 : number]
        if any(is_time(cell, counts=True) for cells in between for cell in cells[:1]):
            break
        candidates.append((count, number))
    return max(candidates)[1]


def _time_columns(header: Cells, data: Sequence[Cells], free: Sequence[int], chosen: str | None) -> list[TimeColumn]:
    keys = [headings.key(cell) for cell in header]
    probe = data[:PROBED_ROWS]
    dates, clocks = [], []
    for position in free:
        cells = [cell for row in probe if text_of(cell := cell_at(row, position))]
        heading = text_of(cell_at(header, position))
        named = headings.key(heading) in headings.TIME or heading == chosen
        if any(is_time(cell, counts=named) for cell in cells):
            dates.append(position)
        elif any(is_clock(cell) for cell in cells):
            clocks.append(position)
    if not dates:
        # Under another heading only a number too large to be a reading passes for a time.
        dates = [p for p in free if any(_is_unix_time(cell_at(row, p)) for row in probe)]
    if chosen is not None:
        dates = [p for p in dates if text_of(cell_at(header, p)).casefold() == chosen.strip().casefold()]
        if not dates:
            raise UnreadableFile(f"No column of times has the heading '{excerpt(chosen)}'.", "time_column")
    if not dates:
        headed = headings.best(keys, headings.TIME)
        example = next((text for row in probe if (text := text_of(cell_at(row, headed)))), None)
        if example is not None:
            raise UnreadableFile(
                f"The column '{excerpt(cell_at(header, headed))}' holds no dates that can be read, such as "
                f"'{excerpt(example)}'. Write them like 2026-03-14 08:00."
            )
        raise NoTable("The table has no column of times." if probe else "The table has a header but no rows.")
    return [TimeColumn(p, _clock_for(p, clocks, header, probe), headings.says_utc(cell_at(header, p))) for p in dates]


def _is_unix_time(cell: object) -> bool:
    return is_time(cell, counts=True) and len(re.split(r"[.,]", text_of(cell))[0]) >= 8


def _clock_for(position: int, clocks: list[int], header: Cells, probe: Sequence[Cells]) -> int | None:
    spellings = (spell(cell_at(row, position)) for row in probe)
    if not clocks or any(spelling and spelling.clock for spelling in spellings):
        return None
    return min(clocks, key=lambda p: (headings.key(cell_at(header, p)) not in headings.TIME, abs(p - position - 0.1)))


def _one_time(times: list[TimeColumn], header: Cells) -> TimeColumn:
    named = [time for time in times if headings.key(cell_at(header, time.position)) in headings.TIME]
    for candidates in (times, named, [time for time in named if time.utc]):
        if len(candidates) == 1:
            return candidates[0]
    names = [excerpt(text_of(cell_at(header, time.position))) for time in times[:10]]
    raise UnreadableFile("The table has several columns of times.", "time_column", dict.fromkeys(filter(None, names)))


def _long_layout(header: Cells, first_row: int, table: list[Cells], tag: int | None, chosen: str | None) -> LongLayout:
    keys = [headings.key(cell) for cell in header]
    tag = headings.best(keys, headings.TAG) if tag is None else tag
    value, unit = headings.best(keys, headings.VALUE), headings.best(keys, headings.UNIT)
    quality = headings.quality_fields(keys)
    width = len(header) or max(p + 1 for p, cell in enumerate(table[first_row]) if text_of(cell))
    free = [p for p in range(width) if p not in (tag, value, unit, *dict(quality))]
    time = _one_time(_time_columns(header, table[first_row:], free, chosen), header)
    free = [p for p in free if p not in (time.position, time.clock) and (not header or text_of(header[p]))]
    if value is None and len(free) == 1:
        value = free.pop()
    if value is None or tag is None or (header and keys.count(keys[value]) > 1 and keys[value]):
        raise UnreadableFile(
            "It is not clear which column holds the values. Head the columns time, tag, value, quality."
        )
    # Ignition keeps a tag's values in one of two columns, by its type.
    values = [value, keys.index("intvalue")] if "intvalue" in keys else [value]
    ignored = [excerpt(header[p]) for p in free if p not in values]
    return LongLayout(header or table[first_row], first_row, tag, time, values, unit, quality, ignored)


def _unnamed_long_layout(table: list[Cells], first_tagged: int, index: TagIndex, chosen: str | None) -> LongLayout:
    cells = table[first_tagged]
    tag = next(position for position, cell in enumerate(cells) if tag_in(cell, index))
    time = next(position for position, cell in enumerate(cells) if is_time(cell))
    first_row = first_tagged
    while first_row and is_time(cell_at(table[first_row - 1], time)):
        first_row -= 1
    above = table[first_row - 1] if first_row else ()
    return _long_layout(above if sum(bool(text_of(c)) for c in above) >= 3 else (), first_row, table, tag, chosen)


def _wide_layout(table: list[Cells], tag_row: int, index: TagIndex, chosen: str | None) -> WideLayout:
    found = {p: tag for p, cell in enumerate(table[tag_row]) if (tag := tag_in(cell, index))}
    first_row = tag_row + 1
    while first_row < min(len(table), tag_row + HEADER_ROWS) and not _holds_readings(table[first_row], found):
        first_row += 1
    below, data = table[tag_row + 1 : first_row], table[first_row:]
    width = max(len(cells) for cells in table[tag_row:first_row])
    header = [_heading(table[tag_row], below, position) for position in range(width)]
    for position in sorted(found, reverse=True):
        # PI DataLink puts a tag's name above its times, and its values in the next column.
        if position + 1 not in found and data and is_time(cell_at(data[0], position)):
            found[position + 1] = found.pop(position)
            header += [None] * (position + 2 - len(header))
    columns = [TagColumn(p, tag, unit or _unit_below(below, p)) for p, (tag, unit) in sorted(found.items())]
    free = [position for position in range(len(header)) if position not in found]
    times = _time_columns(header, data, free, chosen)
    _assign_times(columns, times, header)
    taken = {position for time in times for position in time[:2]}
    others = [p for p in free if p not in taken and text_of(header[p])]
    return WideLayout(header, first_row, columns, _assign_quality(columns, others, header, index))


def _holds_readings(cells: Cells, tags: dict[int, tuple[str, str | None]]) -> bool:
    return any(is_time(cell, counts=position not in tags) or is_clock(cell) for position, cell in enumerate(cells))


def _heading(names: Cells, below: list[Cells], position: int) -> object:
    """The cell in the row of tags, unless only a later header row names the column."""
    cells = [cell_at(row, position) for row in (names, *below)]
    named = [cell for cell in cells if headings.key(cell) in (*headings.TIME, *headings.QUALITY)]
    return named[0] if named and (not text_of(cells[0]) or headings.key(named[0]) in headings.TIME) else cells[0]


def _unit_below(below: list[Cells], position: int) -> str | None:
    texts = (text_of(cell_at(cells, position)).strip("()[] ") for cells in below)
    return next((text for text in texts if text and not text.isdigit() and is_unit(text)), None)


def _assign_times(columns: list[TagColumn], times: list[TimeColumn], header: Cells) -> None:
    """All tags share one time column, unless the table alternates between times and tags."""
    first, last = columns[0].position, columns[-1].position
    between = [time for time in times if first < time.position < last]
    if between and times[0].position < first:
        for column in columns:
            column.time = next(time for time in reversed(times) if time.position < column.position)
    else:
        shared = _one_time(times, header)
        for column in columns:
            column.time = shared


def _assign_quality(columns: list[TagColumn], others: list[int], header: Cells, index: TagIndex) -> list[str]:
    """Attach each quality column to its tag, and return the headings that remain."""
    kinds = headings.QUALITY | headings.YES_NO
    by_position, by_tag = {c.position: c for c in columns}, {c.tag: c for c in columns}
    bare = {position for position in others if headings.key(header[position]) in kinds}
    unknown = []
    for position in others:
        suffixed = _SUFFIX.fullmatch(split_unit(text_of(header[position]))[0])
        owners, name = [], headings.key(header[position])
        if position in bare:
            owners = columns if len(bare) == 1 else [by_position[position - 1]] if position - 1 in by_position else []
        elif suffixed and headings.key(suffixed[2]) in kinds and (tag := index.find(suffixed[1])) in by_tag:
            owners, name = [by_tag[tag or ""]], headings.key(suffixed[2])
        for column in owners:
            column.quality.append((position, kinds[name]))
        if not owners:
            unknown.append(text_of(header[position]))
    return unknown
