"""Infeasibility is proven, and the conflict names only what takes part in it."""

import pytest

from benchmarks.plants import generate
from solver import Options, solve
from solver.flowsheet import Constraint
from tests.solver.plants import separator

READINGS = {"feed.flow": (50, 1), "feed.x": (3, 0.1)}


def conflict(problem, **options):
    solution = solve(problem, Options(**options))
    assert (solution.status, solution.point, solution.lower_bound) == ("infeasible", None, None)
    return set(solution.conflict)


def test_flows_that_cannot_add_up():
    problem = separator(READINGS, {"feed.flow": (50, 60), "top.flow": (0, 20), "bottom.flow": (0, 20), "top.x": (0, 9)})
    assert conflict(problem) == {"flow balance of cell", "feed.flow >= 50", "top.flow <= 20", "bottom.flow <= 20"}


def test_two_constraints_that_contradict():
    rules = [Constraint("high", {"top.flow": 2}, min=30), Constraint("low", {"top.flow": 1}, max=10)]
    assert conflict(separator(READINGS, constraints=rules)) == {"constraint high", "constraint low"}


@pytest.mark.parametrize("relaxation", ["auto", "mccormick", "vector"])
def test_a_feed_richer_than_both_outlets_with_no_upper_bound_on_any_flow(relaxation):
    bounds = {"feed.flow": (1, None), "feed.x": (7, None), "top.x": (None, 6), "bottom.x": (None, 2)}
    named = conflict(separator(READINGS, bounds), relaxation=relaxation)
    assert named >= {"x balance of cell", "feed.flow >= 1", "feed.x >= 7", "top.x <= 6", "bottom.x <= 2"}


def test_a_conflict_that_only_a_search_can_show():
    """The top is half the feed, so the feed's assay is the outlets' mean; a constraint asks for more."""
    rules = [
        Constraint("half", {"top.flow": 2, "feed.flow": -1}, 0, 0),
        Constraint("richer", {"feed.x": 2, "top.x": -1, "bottom.x": -1}, min=0.5),
    ]
    bounds = {"feed.flow": (10, 100)} | {f"{name}.x": (0, 10) for name in ("feed", "top", "bottom")}
    problem = separator(READINGS, bounds, constraints=rules)
    assert solve(problem).nodes > 0
    assert conflict(problem) >= {"constraint half", "constraint richer", "x balance of cell"}


def test_a_bound_that_is_just_met_is_no_conflict():
    bounds = {"feed.flow": (0.3, 1), "top.flow": (0, 0.1), "bottom.flow": (0, 0.2)}
    assert solve(separator({"feed.flow": (1, 1)}, bounds)).objective == pytest.approx(0.49)


def test_a_conflict_is_a_small_part_of_a_larger_plant():
    problem = generate("infeasible", 40, 2, 1).problem
    assert 0 < len(conflict(problem)) < len(problem.row_names)
