"""State each node's balances a second time, in the ratios of its flows.

A node's balances do not change with scale, but a relaxation in flows pays for every range that a flow might take.
Dividing by the node's largest flow T gives sum(a * y * P) = 0 with y = F / T, and the assays usually fix y closely
even where T is barely known. With both statements, tied by F = y * T, each covers the other's weak directions.
"""

from collections import defaultdict

import numpy as np

from solver.bounds.propagation import divide, loosened
from solver.extension import extended
from solver.model import Box, Model
from solver.presolve import CONSTANT
from solver.problem import Floats

Row = list[tuple[float, int, int]]
"""Terms coefficient * x[first] * x[second], where either factor may be CONSTANT."""


def with_ratios(model: Model, box: Box, near: Floats) -> Model | None:
    """The model inside `box` with ratios after its own variables, starting at `near`; None if no node has any."""
    near = box.clip(near)
    numerators: list[int] = []
    denominators: list[int] = []
    rows: list[Row] = []
    for flows, balances in _nodes(model).items():
        total = max(balances[0], key=lambda term: abs(term[0] * near[term[1]]))[1]
        if not box.lower[total] > 0:
            continue
        others = [flow for flow in flows if flow != total]
        ratio = {flow: model.size + len(numerators) + number for number, flow in enumerate(others)}
        numerators += others
        denominators += [total] * len(others)
        rows += [[(1.0, ratio[flow], total), (-1.0, flow, CONSTANT)] for flow in others]
        rows += [[(factor, ratio.get(flow, CONSTANT), prop) for factor, flow, prop in row] for row in balances]
    if not rows:
        return None
    above, below = np.array([numerators, denominators], dtype=np.int64)
    ranges = loosened(divide(box.take(above), box.take(below)))
    owner = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    coefficient, first, second = map(np.array, zip(*(term for row in rows for term in row), strict=True))
    return extended(
        model, box.join(ranges), (owner, first, second, coefficient), np.append(near, near[above] / near[below])
    )


def _nodes(model: Model) -> dict[tuple[int, ...], list[Row]]:
    """The rows with a flow in every term, by their flows: a flow balance first, then its property balances."""
    flow = np.append(np.where(model.is_flow, np.arange(model.size), CONSTANT), model.flow)
    prop = np.append(np.full(model.size, CONSTANT), model.prop)
    rows: dict[int, Row] = defaultdict(list)
    for row, column, coefficient in zip(*(part.tolist() for part in model.terms), strict=True):
        rows[row].append((coefficient, int(flow[column]), int(prop[column])))
    nodes = defaultdict(list)
    for number, terms in rows.items():
        flows = {term[1] for term in terms}
        if model.rhs[number] == 0 and not model.implied[number] and CONSTANT not in flows:
            nodes[tuple(sorted(flows))].append(terms)
    return {
        flows: sorted(balances, key=_has_products)
        for flows, balances in nodes.items()
        if any(map(_has_products, balances))
    }


def _has_products(row: Row) -> bool:
    return any(prop != CONSTANT for _, _, prop in row)
