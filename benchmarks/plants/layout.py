"""Flowsheets: a main line of units whose side streams leave, bypass a few units or are recycled."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Kind = Literal["mixer", "balance", "splitter"]
KINDS: tuple[Kind, ...] = ("mixer", "balance", "splitter")
KIND_SHARES = (0.25, 0.5, 0.25)
LEAVES, RECYCLED = 0.3, 0.3  # shares of the side streams; the rest are bypasses
REACH = 4  # the most units that a recycle or a bypass spans
FED = 0.35  # share of mixers that take a new feed even if a side stream already enters
FEWEST_STREAMS = 3


@dataclass(frozen=True)
class Layout:
    kinds: list[Kind]
    ends: list[tuple[int | None, int | None]]
    """Each stream's source and target unit; None is the boundary. A unit's first outlet is its main one."""

    def outlets(self) -> list[list[int]]:
        outlets: list[list[int]] = [[] for _ in self.kinds]
        for stream, (source, _) in enumerate(self.ends):
            if source is not None:
                outlets[source].append(stream)
        return outlets


def three_inlet_mixer() -> Layout:
    return Layout(["mixer"], [(None, 0), (None, 0), (None, 0), (0, None)])


def mixers_and_splitters(streams: int) -> Layout:
    """A mixer, then pairs of a splitter with a draw-off and a mixer with a new feed: 7, 11, 15... streams."""
    kinds: list[Kind] = ["mixer"]
    ends: list[tuple[int | None, int | None]] = [(None, 0), (None, 0)]
    for _ in range(max(1, (streams - 3) // 4)):
        splitter = len(kinds)
        kinds += ["splitter", "mixer"]
        ends += [(splitter - 1, splitter), (splitter, splitter + 1), (splitter, None), (None, splitter + 1)]
    return Layout(kinds, [*ends, (len(kinds) - 1, None)])


def circuit(streams: int, random: np.random.Generator) -> Layout:
    """A connected plant with exactly this many streams."""
    if streams < FEWEST_STREAMS:
        raise ValueError(f"a plant needs at least {FEWEST_STREAMS} streams, not {streams}")
    draws = random.random((streams, 3))
    units = max(1, round(0.55 * streams))
    layout = _main_line(draws[:units])
    while (excess := len(layout.ends) - streams) > 0:
        units -= max(1, excess // 3)
        layout = _main_line(draws[:units])
    receivers = [unit for unit, kind in enumerate(layout.kinds) if kind != "splitter"]
    extra_feeds = [(None, int(unit)) for unit in random.choice(receivers, -excess)]
    return Layout(layout.kinds, layout.ends + extra_feeds)


def _main_line(draws: np.ndarray) -> Layout:
    """One unit a row of `draws`, whose columns choose its kind, its side stream's fate and how far that goes."""
    kinds: list[Kind] = [KINDS[index] for index in np.searchsorted(np.cumsum(KIND_SHARES), draws[:, 0])]
    kinds[0] = "mixer"
    ends: list[tuple[int | None, int | None]] = [(None, 0), (None, 0)]
    for unit, (_, fate, distance) in enumerate(draws):
        ends.append((unit, unit + 1 if unit + 1 < len(kinds) else None))
        if kinds[unit] == "mixer":
            continue
        nearby = range(unit - REACH, unit) if fate < LEAVES + RECYCLED else range(unit + 2, unit + REACH + 1)
        targets = [other for other in nearby if 0 <= other < len(kinds) and kinds[other] != "splitter"]
        ends.append((unit, targets[int(distance * len(targets))] if targets and fate >= LEAVES else None))
    inlets = np.bincount([target for _, target in ends if target is not None])
    mixers = [unit for unit, kind in enumerate(kinds) if kind == "mixer"]
    ends += [(None, unit) for unit in mixers if inlets[unit] < 2 or (unit > 0 and draws[unit, 1] < FED)]
    return Layout(kinds, ends)
