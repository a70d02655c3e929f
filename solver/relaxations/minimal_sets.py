"""Lemma 1 of Ruiz and Grossmann: every node as a chain of minimal sets, each with two inlets and one outlet."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver.problem import Problem


class Stream(NamedTuple):
    """The numbers of a flow variable and of one of its property variables."""

    flow: int
    prop: int


class MinimalSet(NamedTuple):
    first: Stream
    second: Stream
    outlet: Stream


@dataclass
class Decomposition:
    """The sets of a problem. Intermediate variables are numbered after the problem's own."""

    size: int
    sets: list[MinimalSet] = field(default_factory=list)
    sums: dict[tuple[int, ...], int] = field(default_factory=dict)
    """Flows -> the intermediate flow that is their sum."""
    blends: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """Intermediate property -> the properties between which it lies."""

    def add_node(self, inlets: list[Stream], outlets: list[Stream]) -> None:
        if len(outlets) == 1 or len(inlets) == 1:
            many, (one,) = (inlets, outlets) if len(outlets) == 1 else (outlets, inlets)
            self._chain(many, one)
            return
        # Both sides meet in one total stream. With no flow its property may be either side's.
        total = self._merged(inlets)
        self.blends[total.prop] += tuple(stream.prop for stream in outlets)
        self._chain(inlets, total)
        self._chain(outlets, total)

    def _chain(self, streams: list[Stream], end: Stream) -> None:
        so_far = streams[0]
        for count in range(2, len(streams) + 1):
            outlet = end if count == len(streams) else self._merged(streams[:count])
            self.sets.append(MinimalSet(so_far, streams[count - 1], outlet))
            so_far = outlet

    def _merged(self, streams: list[Stream]) -> Stream:
        flows = tuple(stream.flow for stream in streams)
        if flows not in self.sums:
            self.sums[flows] = self._new_variable()
        prop = self._new_variable()
        self.blends[prop] = tuple(stream.prop for stream in streams)
        return Stream(self.sums[flows], prop)

    def _new_variable(self) -> int:
        self.size += 1
        return self.size - 1


def decompose(problem: Problem) -> Decomposition:
    decomposition = Decomposition(len(problem.names))
    for inlets, outlets in _nodes(problem):
        # An intermediate property lies between its inlets' only if no flow runs backwards.
        if all(problem.lower[stream.flow] >= 0 for stream in inlets + outlets):
            decomposition.add_node(inlets, outlets)
    return decomposition


def _nodes(problem: Problem) -> Iterator[tuple[list[Stream], list[Stream]]]:
    """Each property balance of the paper's form (1) whose flows also have a balance of the form (2)."""
    linear, bilinear = problem.linear, problem.bilinear
    balanced = (problem.row_lower == 0) & (problem.row_upper == 0)
    has_linear, has_products = np.diff(linear.indptr) > 0, np.diff(bilinear.indptr) > 0
    flow_balances = set()
    for row in np.flatnonzero(balanced & has_linear & ~has_products):
        span = slice(linear.indptr[row], linear.indptr[row + 1])
        flow_balances.add(frozenset(zip(linear.indices[span].tolist(), linear.data[span].tolist(), strict=True)))
    for row in np.flatnonzero(balanced & has_products & ~has_linear & ~problem.implied):
        span = slice(bilinear.indptr[row], bilinear.indptr[row + 1])
        products, signs = bilinear.indices[span], bilinear.data[span].tolist()
        flows, props = problem.product_flow[products].tolist(), problem.product_property[products].tolist()
        terms = frozenset(zip(flows, signs, strict=True))
        if set(signs) == {1.0, -1.0} and len(terms) == len(flows) and terms in flow_balances:
            streams = sorted(zip(map(Stream, flows, props), signs, strict=True))
            yield [stream for stream, sign in streams if sign > 0], [stream for stream, sign in streams if sign < 0]
