"""The variables of a flowsheet, with their bounds."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from solver.flowsheet.elements import DUTY, FLOW, STOCK_CHANGE, Bounds, Flowsheet, Node, Property, SumGroup

Path = tuple[str | int, ...]


class Variable(NamedTuple):
    name: str
    lower: float
    upper: float
    path: Path
    """Where in the flowsheet it is declared."""


class Generation(NamedTuple):
    """A transfer or a reaction: a variable that adds to a node's balances."""

    name: str
    yields: Mapping[str, float]
    """What one unit of it adds to the balance of each property, and of flow."""
    lower: float
    upper: float
    path: Path


def interval(lower: float | None, upper: float | None, default_lower: float = -math.inf) -> tuple[float, float]:
    return default_lower if lower is None else lower, math.inf if upper is None else upper


def list_variables(flowsheet: Flowsheet) -> Iterator[Variable]:
    properties = [(entry, interval(entry.min, entry.max)) for entry in flowsheet.properties]
    for position, stream in enumerate(flowsheet.streams):
        path: Path = ("streams", position)
        yield Variable(f"{stream.id}.{FLOW}", *interval(stream.flow.min, stream.flow.max, 0.0), (*path, FLOW))
        for entry, bounds in properties:
            name = f"{stream.id}.{entry.id}"
            if entry.id in stream.properties:
                own = _overridden(entry, stream.properties[entry.id])
                yield Variable(name, *own, (*path, "properties", entry.id))
            else:
                yield Variable(name, *bounds, path)
    for position, node in enumerate(flowsheet.nodes):
        path = ("nodes", position)
        if node.kind == "tank":
            change = interval(node.stock_change.min, node.stock_change.max)
            yield Variable(f"{node.id}.{STOCK_CHANGE}", *change, (*path, STOCK_CHANGE))
            for entry, bounds in properties:
                yield Variable(f"{node.id}.{entry.id}", *bounds, (*path, "id"))
        if node.kind == "exchanger":
            yield Variable(f"{node.id}.{DUTY}", *interval(node.duty.min, node.duty.max), (*path, DUTY))
        for term in list_generations(node):
            yield Variable(term.name, term.lower, term.upper, path + term.path)


def list_generations(node: Node) -> Iterator[Generation]:
    for position, transfer in enumerate(node.transfers):
        yields = {transfer.property: -transfer.factor if transfer.kind == "loss" else transfer.factor}
        bounds = interval(transfer.min, transfer.max, -math.inf if transfer.kind == "duty" else 0.0)
        yield Generation(f"{node.id}.{transfer.id or transfer.kind}", yields, *bounds, ("transfers", position))
    for position, reaction in enumerate(node.reactions):
        bounds = interval(reaction.min, reaction.max)
        yield Generation(f"{node.id}.{reaction.id}", reaction.stoichiometry, *bounds, ("reactions", position))


def flow_required(term: Generation, group: SumGroup) -> float:
    """The flow that one unit of `term` must add if the group is to keep its total."""
    amounts = [term.yields.get(member, 0.0) for member in group.properties]
    net = math.fsum(amounts)
    return 0.0 if abs(net) <= 1e-14 * sum(map(abs, amounts)) else net / group.total


def _overridden(entry: Property, own: Bounds) -> tuple[float, float]:
    return interval(entry.min if own.min is None else own.min, entry.max if own.max is None else own.max)
