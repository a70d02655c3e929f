"""Flowsheets that nobody would draw, with readings that fit nothing: no pipeline may contradict another."""

import numpy as np
import pytest

from solver import TECHNIQUES, Options, solve
from solver.flowsheet import Bounds, Constraint, Flowsheet, Node, Property, Reading, Stream, build_problem


def arbitrary_bounds(random, least):
    low, high = np.sort(random.uniform(least, 10, 2))
    choices = [(None, None), (None, None), (low, None), (None, high + 10), (low / 5, high + 5), (low, high), (low, low)]
    return Bounds(*[*choices, (0, 0)][random.choice(8, p=[0.3, 0.2, 0.1, 0.1, 0.2, 0.04, 0.04, 0.02])])


def arbitrary_problem(seed):
    random = np.random.default_rng(seed)
    names = [f"n{number}" for number in range(random.integers(1, 8))]
    properties = [Property(f"x{number}", *[(0, 20), (None, None)][seed % 2]) for number in range(random.integers(4))]
    ends = [(random.choice([None, *names[:number]]), name) for number, name in enumerate(names)]
    ends += [(name, None) for name in names if all(source != name for source, _ in ends)]
    ends += [tuple(random.choice([None, *names], 2, replace=False)) for _ in range(random.integers(5))]
    streams = [
        Stream(
            f"s{number}",
            *pair,
            arbitrary_bounds(random, -3 if random.random() < 0.1 else 0),
            {item.id: arbitrary_bounds(random, 0) for item in properties if random.random() < 0.15},
        )
        for number, pair in enumerate(ends)
    ]
    can_split = [sum(target == name for _, target in ends) == 1 for name in names]
    nodes = [
        Node(name, "splitter" if possible and random.random() < 0.3 else "balance")
        for name, possible in zip(names, can_split, strict=True)
    ]
    variables = [f"{stream.id}.{key}" for stream in streams for key in ["flow", *(item.id for item in properties)]]
    rules = [
        Constraint(f"c{number}", {name: random.choice([-1, 1, 0.5]) for name in random.choice(variables, 2)}, *limits)
        for number, limits in enumerate([(0, 0), (None, 3)])
        if random.random() < 0.2
    ]
    share, spread = random.uniform(0.3, 1), random.choice([0.3, 3])
    readings = [
        Reading(name, random.normal(5, spread), random.choice([0.05, 0.3, 2]))
        for name in variables
        if random.random() < share
    ]
    return build_problem(Flowsheet(nodes, streams, properties, rules), readings)


def holds_for(claim, problem, point):
    inside = all(
        (bound.lower is None or value >= bound.lower) and (bound.upper is None or value <= bound.upper)
        for bound in claim.assumed_bounds
        for value in [point[problem.names.index(bound.variable)]]
    )
    objective = problem.objective(point)
    return claim.status != "infeasible" and (not inside or claim.lower_bound <= objective + 1e-6 * (1 + objective))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [*range(12), 269, 399])  # the last two tempt a local solver towards infinity
def test_no_pipeline_refutes_another(seed):
    problem, random = arbitrary_problem(seed), np.random.default_rng(seed)
    without = frozenset(name for name in TECHNIQUES if random.random() < 0.4)
    settings = [Options(node_limit=30), Options(node_limit=15, without=without), Options("vector", node_limit=8)]
    solutions = [solve(problem, options) for options in settings]
    assert solutions[0].status != "unknown"
    for point in (solution.point for solution in solutions if solution.point is not None):
        rows, slack = problem.rows(point), 1e-6 * problem.row_sizes(point) + 1e-9
        assert (rows >= problem.row_lower - slack).all()
        assert (rows <= problem.row_upper + slack).all()
        assert all(holds_for(claim, problem, point) for claim in solutions)
