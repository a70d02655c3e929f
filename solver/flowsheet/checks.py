"""What makes a flowsheet unusable, each fault with the place where it lies."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from solver.flowsheet.elements import FLOW, Flowsheet, Node
from solver.flowsheet.variables import Path, flow_required, interval, list_generations, list_variables

MOST_FAULTS = 20

_FIELDS_OF_KIND = {"tank": ("stock_change", "period", "well_mixed"), "exchanger": ("hot", "cold", "heat", "duty")}
_PLAIN_NODE = Node("")


@dataclass(frozen=True)
class Fault:
    path: Path
    """The fields and positions that lead to the fault, such as ("streams", 3, "source")."""
    value: object
    message: str


class FlowsheetError(ValueError):
    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        return "; ".join(fault.message for fault in self.faults)


def raise_faults(faults: Iterable[Fault]) -> None:
    if found := list(islice(faults, MOST_FAULTS)):
        raise FlowsheetError(found)


def repeated(ids: Iterable[str], collection: str, what: str, key: str = "id") -> Iterator[Fault]:
    seen = set()
    for position, name in enumerate(ids):
        if name in seen:
            yield Fault((collection, position, key), name, f"{what} '{name}' is used more than once")
        seen.add(name)


def unknown(path: Path, name: str, known: Collection[str], what: str) -> Iterator[Fault]:
    if name not in known:
        yield Fault(path, name, f"there is no {what} '{name}'")


def find_faults(flowsheet: Flowsheet) -> Iterator[Fault]:
    """Faults of one stage only, since each stage relies on those before it and would repeat their faults."""
    for stage in (_id_faults, _reference_faults, _node_faults, _variable_faults):
        if faults := list(islice(stage(flowsheet), MOST_FAULTS)):
            yield from faults
            return


def _id_faults(flowsheet: Flowsheet) -> Iterator[Fault]:
    yield from repeated((entry.id for entry in flowsheet.properties), "properties", "property id")
    yield from repeated((node.id for node in flowsheet.nodes), "nodes", "node id")
    yield from repeated((stream.id for stream in flowsheet.streams), "streams", "stream id")
    yield from repeated((row.id for row in flowsheet.constraints), "constraints", "constraint id")
    yield from repeated((group.id for group in flowsheet.sums), "sums", "sum id")
    for position, entry in enumerate(flowsheet.properties):
        if entry.id == FLOW:
            yield Fault(("properties", position, "id"), FLOW, "'flow' cannot be a property: every stream has a flow")
        yield from _crossed(("properties", position), f"property '{entry.id}'", *interval(entry.min, entry.max))


def _reference_faults(flowsheet: Flowsheet) -> Iterator[Fault]:
    properties = {entry.id for entry in flowsheet.properties}
    for position, stream in enumerate(flowsheet.streams):
        for end, node in (("source", stream.source), ("target", stream.target)):
            if node is not None and node not in flowsheet.ends:
                message = f"stream '{stream.id}' is joined to '{node}', which is not a node"
                yield Fault(("streams", position, end), node, message)
        if stream.source is not None and stream.source == stream.target:
            message = f"stream '{stream.id}' leaves and enters the same node '{stream.source}'"
            yield Fault(("streams", position, "target"), stream.target, message)
        for name in stream.properties:
            yield from unknown(("streams", position, "properties", name), name, properties, "property")
    carriers = set(flowsheet.carriers)
    for position, group in enumerate(flowsheet.sums):
        for place, name in enumerate(group.properties):
            yield from unknown(("sums", position, "properties", place), name, properties, "property")
            if name in group.properties[:place]:
                yield Fault(("sums", position, "properties", place), name, f"sum '{group.id}' lists '{name}' twice")
        for place, name in enumerate(group.streams or ()):
            yield from unknown(("sums", position, "streams", place), name, carriers, "stream or tank")
        if not group.total > 0:
            yield Fault(("sums", position, "total"), group.total, f"the total of sum '{group.id}' must be above 0")


def _node_faults(flowsheet: Flowsheet) -> Iterator[Fault]:
    properties = {entry.id for entry in flowsheet.properties}
    for position, node in enumerate(flowsheet.nodes):
        faults: Iterable[Fault] = [*_field_faults(node, properties), *_connection_faults(node, flowsheet)]
        if not faults and (node.transfers or node.reactions):
            faults = _generation_faults(node, flowsheet, properties)
        for fault in faults:
            yield Fault(("nodes", position, *fault.path), fault.value, fault.message)


def _field_faults(node: Node, properties: set[str]) -> Iterator[Fault]:
    if node.kind not in ("balance", "mixer", "splitter", *_FIELDS_OF_KIND):
        yield Fault(("kind",), node.kind, f"there is no kind of node '{node.kind}'")
    for kind, fields in _FIELDS_OF_KIND.items():
        for name in fields if kind != node.kind else ():
            if getattr(node, name) != getattr(_PLAIN_NODE, name):
                yield Fault((name,), node.id, f"'{name}' needs the kind '{kind}', and '{node.id}' is a {node.kind}")
    for place, name in enumerate(node.unconserved):
        yield from unknown(("unconserved", place), name, properties, "property")
    if node.kind == "exchanger":
        for name in ("hot", "cold", "heat"):
            if getattr(node, name) is None:
                yield Fault((name,), node.id, f"exchanger '{node.id}' needs '{name}'")
        if node.heat is not None:
            yield from unknown(("heat",), node.heat, properties, "property")
        if node.heat in node.unconserved:
            yield Fault(("unconserved",), node.heat, f"exchanger '{node.id}' must conserve its heat '{node.heat}'")


def _connection_faults(node: Node, flowsheet: Flowsheet) -> Iterator[Fault]:
    inlets, outlets = flowsheet.ends[node.id]
    if not inlets and not outlets:
        yield Fault(("id",), node.id, f"no stream is joined to node '{node.id}'")
    elif not inlets or not outlets:
        reversible = any((stream.flow.min or 0) < 0 for stream in inlets + outlets)
        fed_otherwise = node.kind == "tank" or any(FLOW in term.yields for term in list_generations(node))
        if node.kind in ("splitter", "exchanger") or not (reversible or fed_otherwise):
            yield Fault(("id",), node.id, f"node '{node.id}' has no {'outlet' if inlets else 'inlet'}")
    elif node.kind == "splitter" and len(inlets) > 1:
        yield Fault(("kind",), node.id, f"splitter '{node.id}' has {len(inlets)} inlets, and must have one")
    elif node.kind == "exchanger" and node.hot and node.cold:
        for end, streams in (("inlet", inlets), ("outlet", outlets)):
            named = sorted(getattr(side, end) for side in node.sides.values())
            joined = sorted(stream.id for stream in streams)
            if named != joined:
                message = f"the sides of exchanger '{node.id}' name the {end}s {named}, but its {end}s are {joined}"
                side = "cold" if getattr(node.hot, end) in joined else "hot"
                yield Fault((side, end), getattr(node.sides[side], end), message)


def _generation_faults(node: Node, flowsheet: Flowsheet, properties: set[str]) -> Iterator[Fault]:
    groups, quantities = flowsheet.sums_across(node), properties | {FLOW}
    for term in list_generations(node):
        if node.kind == "splitter":
            yield Fault(term.path, node.id, f"splitter '{node.id}' changes no property, so it cannot have {term.name}")
        if node.kind == "exchanger" and set(term.yields) != {node.heat}:
            yield Fault(term.path, node.id, f"at an exchanger, {term.name} may change only the heat '{node.heat}'")
        for name in term.yields:
            yield from unknown(term.path, name, quantities, "property")
            if name in node.unconserved:
                yield Fault(term.path, name, f"{term.name} changes '{name}', which '{node.id}' does not conserve")
        flow = term.yields.get(FLOW)
        for group in groups:
            required = flow_required(term, group)
            flow = required if flow is None else flow
            if not math.isclose(flow, required, rel_tol=1e-12):
                message = f"{term.name} changes the flow by {flow:.15g}, but sum '{group.id}' needs {required:.15g}"
                yield Fault(term.path, flow, message)


def _variable_faults(flowsheet: Flowsheet) -> Iterator[Fault]:
    names = set()
    for name, lower, upper, path in list_variables(flowsheet):
        if name in names:
            yield Fault(path, name, f"two variables are named '{name}': give one of their owners another id")
        names.add(name)
        if not lower <= upper:
            yield from _crossed(path, name, lower, upper)
    for position, row in enumerate(flowsheet.constraints):
        path = ("constraints", position)
        for name in row.terms:
            yield from unknown((*path, "terms", name), name, names, "variable")
        if not any(row.terms.values()):
            yield Fault((*path, "terms"), row.id, f"constraint '{row.id}' has no term other than 0")
        if row.min is None and row.max is None:
            yield Fault(path, row.id, f"constraint '{row.id}' needs a min, a max or both")
        yield from _crossed(path, f"constraint '{row.id}'", *interval(row.min, row.max))


def _crossed(path: Path, owner: str, lower: float, upper: float) -> Iterator[Fault]:
    if not lower <= upper:
        yield Fault(path, lower, f"the min of {owner}, {lower:.15g}, is above its max, {upper:.15g}")
