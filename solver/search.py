"""Best-first spatial branch and bound."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from solver.bounds.propagation import propagate
from solver.incumbent import Incumbent
from solver.model import Box, Model
from solver.problem import Floats
from solver.relaxations.base import Relaxation, Strategy, Verdict, best_split, split_flow
from solver.solution import StopReason

MEMORY = 256 * 2**20  # bytes of open nodes; past this the worst are dropped, and their bound is kept
NODE_OVERHEAD = 600
LONGEST_PAUSE = 24  # nodes between two local solves

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class Node(NamedTuple):
    bound: float
    number: int
    box: Box
    near: Floats


class Search:
    """Advances a step at a time, so that its caller keeps the limits and can interleave several searches."""

    def __init__(
        self, model: Model, box: Box, incumbent: Incumbent, floor: float, strategy: Strategy, share: float = 1.0
    ) -> None:
        """`floor` is a bound already known for `box`, and `share` this search's part of the memory."""
        self._model, self._incumbent, self._strategy = model, incumbent, strategy
        self._size = model.size  # a restated model has more variables than the incumbent's
        self._relaxations: list[Relaxation] = []  # one a thread
        self._numbers = itertools.count()
        near = model.start if incumbent.best is None else incumbent.best.point
        self._open = [Node(floor, next(self._numbers), box, near)]
        self._memory = int(share * MEMORY)
        self._left_behind = np.inf  # the least bound of everything no longer open
        self._descents = self._next_descent = 0
        self.nodes = 0
        self.gave_up: StopReason | None = None

    @property
    def lower_bound(self) -> float:
        return min(self._open[0].bound if self._open else np.inf, self._left_behind, self._incumbent.objective)

    @property
    def finished(self) -> bool:
        return not self._open or self._open[0].bound >= self._incumbent.cutoff

    def step(self, width: int = 1, mapper: Mapper = map) -> int:
        """Solve up to `width` of the best open nodes, and return how many. The order never depends on timing."""
        cutoff = self._incumbent.cutoff
        batch: list[Node] = []
        while len(batch) < width and not self.finished:
            batch.append(heapq.heappop(self._open))
        self._relaxations += [self._strategy.relaxation(self._model) for _ in batch[len(self._relaxations) :]]
        outcomes = mapper(
            lambda pair: self._relax(pair[0], pair[1], cutoff), zip(batch, self._relaxations, strict=False)
        )
        for node, (verdict, contracted) in zip(batch, list(outcomes), strict=True):
            self.nodes += 1
            if contracted:
                self._leave(cutoff)
            self._settle(node, verdict)
        capacity = max(self._memory // (24 * self._model.size + NODE_OVERHEAD), 16)
        if len(self._open) > capacity:
            self._open.sort()
            self._leave(self._open[capacity // 2].bound, "memory_limit")
            del self._open[capacity // 2 :]
        return len(batch)

    def _relax(self, node: Node, relaxation: Relaxation, cutoff: float) -> tuple[Verdict, bool]:
        box = propagate(self._model, node.box, sweeps=3) if self._strategy.propagating else node.box
        if box is None:
            return Verdict(np.inf, node.box), False
        verdict = relaxation.solve(box, cutoff, node.near)
        return verdict, verdict.box is not box

    def _settle(self, node: Node, verdict: Verdict) -> None:
        bound = verdict.bound if verdict.bound > node.bound else node.bound
        if verdict.point is not None and bound < self._incumbent.cutoff and self.nodes >= self._next_descent:
            self._descend(verdict.point[: self._size], verdict.box.take(slice(self._size)))
        if bound >= self._incumbent.cutoff:
            self._leave(bound)
            return
        if verdict.box.is_empty:
            return
        near = node.near if verdict.point is None else verdict.point
        if (
            self.nodes == 1
            and (restate := self._strategy.restate)
            and (model := restate(self._model, verdict.box, near))
        ):
            self._model, self._relaxations = model, []
            self._open = [Node(bound, next(self._numbers), model.box, model.start)]
            return
        branch = verdict.branch or self._widest(verdict.box)
        if branch is None:
            self._leave(bound, "stalled")
            return
        for child in verdict.box.split(*branch):
            heapq.heappush(self._open, Node(bound, next(self._numbers), child, near))

    def _descend(self, start: Floats, box: Box) -> None:
        """A local solve costs as much as a node or two, so they thin out, and take turns at the three kinds."""
        incumbent, guided, turn = self._incumbent, self._strategy.guided, self._descents % 3
        if guided and turn == 2:
            incumbent.descend_within(box, start)
        elif guided or incumbent.best is None:
            incumbent.descend_from(start, thorough=guided and turn == 0)
        self._descents += 1
        self._next_descent = self.nodes + min(1 + self.nodes // 2, LONGEST_PAUSE)

    def _widest(self, box: Box) -> tuple[int, float] | None:
        """The split for a node whose relaxation suggested none."""
        model = self._model
        relative = box.width / (np.abs(box.lower) + np.abs(box.upper) + 1e-3)
        if flow := split_flow(model, relative, box):
            return flow
        prop = best_split(relative, model.is_property, box)
        return None if prop is None else (prop, float(box.lower[prop] + box.upper[prop]) / 2)

    def _leave(self, bound: float, reason: StopReason | None = None) -> None:
        self._left_behind = min(self._left_behind, bound)
        self.gave_up = self.gave_up or reason
