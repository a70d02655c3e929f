"""Load and compile what a first solve would, so that no job's time limit pays for it."""

from importlib import import_module

from solver.flowsheet import Flowsheet, Node, Property, Reading, Stream, build_problem
from solver.pipeline import solve
from solver.solution import Options


def warm_up() -> None:
    import_module("solver.backends.ipopt")
    import_module("solver.bounds.contraction")
    streams = [Stream("feed", target="cell"), Stream("top", source="cell"), Stream("bottom", source="cell")]
    values = {"feed.flow": 10.0, "feed.x": 2.0, "top.x": 5.0, "bottom.x": 1.0, "top.flow": 6.0}
    readings = [Reading(variable, value, value / 10) for variable, value in values.items()]
    problem = build_problem(Flowsheet(nodes=[Node("cell")], streams=streams, properties=[Property("x")]), readings)
    solve(problem, Options(time_limit=600, node_limit=1, without=frozenset({"certificate"})))
