"""What the analysis is asked about a network, in the solver's indices."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.schemas.kpi import Kpi
from app.schemas.network import Network
from solver.analysis.results import Leak, Quantity, Term
from solver.flowsheet import Equations
from solver.flowsheet.elements import FLOW


@dataclass(frozen=True)
class Questions:
    leaks: list[Leak]
    kpis: list[Quantity]
    """In the network's order."""
    advice: dict[str, Quantity]


def pose_questions(network: Network, equations: Equations, advice: Sequence[str]) -> Questions:
    index = equations.index
    kpis = {kpi.id: _quantity(kpi, index) for kpi in network.kpis}
    targets = {name: kpis[name] if name in kpis else Quantity.of_variable(index[name]) for name in advice}
    return Questions(_leaks(network, equations), list(kpis.values()), targets)


def _quantity(kpi: Kpi, index: dict[str, int]) -> Quantity:
    numerator, denominator = (
        tuple(Term(scale * term.factor, tuple(index[name] for name in term.variables)) for term in side)
        for side, scale in zip(kpi.fraction(), (kpi.scale, 1.0), strict=True)
    )
    return Quantity(numerator, denominator) if denominator else Quantity(numerator)


def _leaks(network: Network, equations: Equations) -> list[Leak]:
    leaky = {node.id for node in network.nodes if node.can_leak}
    places: dict[str, dict[str, int]] = {}
    for balance in equations.balances if leaky else ():
        if balance.node in leaky:
            place = f"{balance.node}.{balance.side}" if balance.side else balance.node
            places.setdefault(place, {})[balance.quantity] = balance.row
    return [Leak(place, rows.pop(FLOW), tuple(rows.values())) for place, rows in places.items()]
