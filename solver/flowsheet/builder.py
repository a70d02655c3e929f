"""Writes a flowsheet's balances as the rows of a `Problem`. Every balance is "in minus out"."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.flowsheet.checks import find_faults, raise_faults
from solver.flowsheet.elements import DUTY, FLOW, STOCK_CHANGE, Correlation, Flowsheet, Node, Reading, SumGroup
from solver.flowsheet.readings import build_meters
from solver.flowsheet.rows import Rows, Term
from solver.flowsheet.variables import flow_required, interval, list_generations, list_variables
from solver.problem import Problem


class Balance(NamedTuple):
    node: str
    quantity: str
    """The flow, or a property."""
    row: int
    side: str | None = None
    """At an exchanger, hot or cold."""


@dataclass(frozen=True, eq=False)
class Equations:
    """A flowsheet's rows and bounds, built once for any number of snapshots."""

    unmetered: Problem
    index: dict[str, int]
    """Each variable's position."""
    balances: tuple[Balance, ...]

    def problem(self, readings: Sequence[Reading], correlations: Sequence[Correlation] = ()) -> Problem:
        return replace(self.unmetered, meters=build_meters(self.index, readings, correlations))


def build_problem(
    flowsheet: Flowsheet, readings: Sequence[Reading], correlations: Sequence[Correlation] = ()
) -> Problem:
    """Raises `FlowsheetError` for a plant or readings that make no sense."""
    return build_equations(flowsheet).problem(readings, correlations)


def build_equations(flowsheet: Flowsheet) -> Equations:
    raise_faults(find_faults(flowsheet))
    variables = list(list_variables(flowsheet))
    names = tuple(variable.name for variable in variables)
    writer = _Writer(flowsheet, {name: position for position, name in enumerate(names)})
    for node in flowsheet.nodes:
        writer.add_node(node)
    for group, members in zip(flowsheet.sums, flowsheet.sum_members, strict=True):
        writer.add_sum(group, members)
    for row in flowsheet.constraints:
        terms = [(writer.index[name], factor) for name, factor in row.terms.items()]
        writer.rows.add(f"constraint {row.id}", terms, bounds=interval(row.min, row.max))
    lower = np.array([variable.lower for variable in variables], dtype=float)
    upper = np.array([variable.upper for variable in variables], dtype=float)
    return Equations(writer.rows.problem(names, lower, upper), writer.index, tuple(writer.balances))


# A stream or a tank's stock as a balance sees it: its id, and its coefficient.
_End = tuple[str, float]


class _Writer:
    def __init__(self, flowsheet: Flowsheet, index: dict[str, int]) -> None:
        self.flowsheet, self.index = flowsheet, index
        self.rows = Rows()
        self.balances: list[Balance] = []
        # A carrier's properties follow its flow in the variables, in the flowsheet's order.
        self._offset = {entry.id: place + 1 for place, entry in enumerate(flowsheet.properties)}
        self._flow = {stream.id: index[f"{stream.id}.{FLOW}"] for stream in flowsheet.streams}
        self._stock = {node.id: index[f"{node.id}.{STOCK_CHANGE}"] for node in flowsheet.nodes if node.kind == "tank"}
        if self._offset:  # with properties, a tank and a stream cannot share an id
            self._flow |= self._stock
        self._ties: list[tuple[str, str, list[str]]] = []

    def add_node(self, node: Node) -> None:
        conserved = [name for name in self._offset if name not in node.unconserved]
        if node.kind == "exchanger":
            self._add_exchanger(node, conserved)
            return
        inlets, outlets = self.flowsheet.ends[node.id]
        ends = [(stream.id, 1.0) for stream in inlets] + [(stream.id, -1.0) for stream in outlets]
        flows = [(self._flow[name], sign) for name, sign in ends]
        if node.kind == "tank":
            ends.append((node.id, -1 / node.period))
            flows.append((self._stock[node.id], -1 / node.period))
        groups = self.flowsheet.sums_across(node)
        generated = self._generated(node, groups)
        self._add_flow_balance(node, flows + generated.get(FLOW, []))
        implied = conserved if node.kind == "splitter" else _one_of_each(groups)
        for name in conserved:
            self._add_property_balance(node, name, ends, generated.get(name, []), implied=name in implied)
        if node.kind == "splitter" or node.well_mixed:
            origin = node.id if node.well_mixed else inlets[0].id
            for outlet in outlets:
                self._tie(node, origin, outlet.id, conserved)

    def add_sum(self, group: SumGroup, members: frozenset[str]) -> None:
        from scipy.cluster.hierarchy import DisjointSet  # slow to import, and few plants have sums

        same = DisjointSet(self.flowsheet.carriers)
        for origin, outlet, tied in self._ties:
            if set(group.properties) <= set(tied):
                same.merge(origin, outlet)
        summed = set()
        for carrier in filter(members.__contains__, self.flowsheet.carriers):
            flow, name = self._flow[carrier], f"sum {group.id} in {carrier}"
            parts = [flow + self._offset[member] for member in group.properties]
            total = (group.total, group.total)
            self.rows.add(name, [(part, 1.0) for part in parts], bounds=total, implied=same[carrier] in summed)
            summed.add(same[carrier])
            # The same row times the flow, which a relaxation cannot infer.
            self.rows.add(name, [(flow, -group.total)], [(flow, part, 1.0) for part in parts], implied=True)

    def _add_exchanger(self, node: Node, conserved: list[str]) -> None:
        duty = self.index[f"{node.id}.{DUTY}"]
        for label, side in node.sides.items():
            ends = [(side.inlet, 1.0), (side.outlet, -1.0)]
            self._add_flow_balance(node, [(self._flow[name], sign) for name, sign in ends], label)
            for name in conserved:
                if name == node.heat:
                    heated = [(stream, sign * side.heat_capacity) for stream, sign in ends]
                    gained = [(duty, -1.0), *self._generated(node, []).get(name, [])]
                    self._add_property_balance(node, name, heated, gained if label == "hot" else [(duty, 1.0)], label)
                else:
                    self._add_property_balance(node, name, ends, [], label, implied=True)
            self._tie(node, side.inlet, side.outlet, [name for name in conserved if name != node.heat])

    def _generated(self, node: Node, groups: list[SumGroup]) -> dict[str, list[Term]]:
        """What transfers and reactions add to each balance."""
        generated: dict[str, list[Term]] = {}
        for term in list_generations(node):
            yields = {**term.yields, FLOW: flow_required(term, groups[0])} if groups else term.yields
            for name, amount in yields.items():
                generated.setdefault(name, []).append((self.index[term.name], amount))
        return generated

    def _add_flow_balance(self, node: Node, terms: list[Term], side: str | None = None) -> None:
        row = self.rows.add(_balance_name(node, FLOW, side), terms)
        self.balances.append(Balance(node.id, FLOW, row, side))

    def _add_property_balance(
        self, node: Node, name: str, ends: list[_End], terms: list[Term], side: str | None = None, implied: bool = False
    ) -> None:
        flow, offset = self._flow, self._offset[name]
        products = [(flow[carrier], flow[carrier] + offset, sign) for carrier, sign in ends]
        row = self.rows.add(_balance_name(node, name, side), terms, products, implied=implied)
        self.balances.append(Balance(node.id, name, row, side))

    def _tie(self, node: Node, origin: str, outlet: str, properties: list[str]) -> None:
        self._ties.append((origin, outlet, properties))
        for name in properties:
            terms = [(self._flow[origin] + self._offset[name], 1.0), (self._flow[outlet] + self._offset[name], -1.0)]
            self.rows.add(f"{name} across {node.id} to {outlet}", terms)


def _balance_name(node: Node, quantity: str, side: str | None) -> str:
    return f"{quantity} balance of {node.id}" + (f", {side} side" if side else "")


def _one_of_each(groups: list[SumGroup]) -> list[str]:
    """Properties whose balances follow from the rest. One that two groups share could make the argument circular."""
    if not groups:
        return []
    uses = Counter(name for group in groups for name in group.properties)
    return [own[-1] for group in groups if (own := [name for name in group.properties if uses[name] == 1])]
