import pickle

import numpy as np
import pytest

from solver.flowsheet import (
    Bounds,
    Constraint,
    Correlation,
    Flowsheet,
    FlowsheetError,
    Node,
    Property,
    Reaction,
    Reading,
    Side,
    Stream,
    SumGroup,
    Transfer,
    build_equations,
    build_problem,
)


def one_node(node, properties, outlets=("out",), **rest):
    streams = [Stream("in", target=node.id), *(Stream(name, source=node.id) for name in outlets)]
    return Flowsheet([node], streams, [Property(name) for name in properties], **rest)


def rows_at(flowsheet, values):
    problem = build_equations(flowsheet).unmetered
    assert set(values) == set(problem.names)
    point = np.array([values[name] for name in problem.names], dtype=float)
    return dict(zip(problem.row_names, problem.rows(point), strict=True))


def implied_rows(flowsheet):
    problem = build_equations(flowsheet).unmetered
    return [name for name, implied in zip(problem.row_names, problem.implied, strict=True) if implied]


def test_balances_are_in_minus_out():
    values = {"in.flow": 10, "in.Ni": 3, "a.flow": 4, "a.Ni": 5, "b.flow": 5, "b.Ni": 1}
    assert rows_at(one_node(Node("cell"), ["Ni"], "ab"), values) == {"flow balance of cell": 1, "Ni balance of cell": 5}


def test_splitter_equates_properties_and_flags_their_balances():
    flowsheet = one_node(Node("tee", "splitter"), ["Ni"], "ab")
    rows = rows_at(flowsheet, {"in.flow": 9, "in.Ni": 3, "a.flow": 4, "a.Ni": 5, "b.flow": 5, "b.Ni": 1})
    assert (rows["Ni across tee to a"], rows["Ni across tee to b"]) == (-2, 2)
    assert implied_rows(flowsheet) == ["Ni balance of tee"]


def test_bounds_have_defaults_and_are_overridden_side_by_side():
    streams = [Stream("a", flow=Bounds(max=7), properties={"Ni": Bounds(max=4)}), Stream("b", flow=Bounds(min=-2))]
    problem = build_problem(Flowsheet([], streams, [Property("Ni", 1, 50), Property("h")]), [])
    assert problem.names == ("a.flow", "a.Ni", "a.h", "b.flow", "b.Ni", "b.h")
    assert problem.lower.tolist() == [0, 1, -np.inf, -2, 1, -np.inf]
    assert problem.upper.tolist() == [7, 4, np.inf, np.inf, 50, np.inf]


def test_constraint_keeps_its_factors_and_limits():
    flowsheet = one_node(Node("pipe"), [], constraints=[Constraint("cap", {"in.flow": 2, "out.flow": -1}, max=8)])
    assert rows_at(flowsheet, {"in.flow": 5, "out.flow": 3})["constraint cap"] == 7
    problem = build_equations(flowsheet).unmetered
    assert (problem.row_lower[-1], problem.row_upper[-1]) == (-np.inf, 8)


def test_tank_stock_counts_over_its_period():
    values = {"in.flow": 10, "in.Ni": 3, "out.flow": 6, "out.Ni": 2, "silo.stock_change": 16, "silo.Ni": 4}
    assert rows_at(one_node(Node("silo", "tank", period=8, well_mixed=True), ["Ni"]), values) == {
        "flow balance of silo": 2,
        "Ni balance of silo": 10,
        "Ni across silo to out": 2,
    }


def test_tank_may_share_a_streams_id_when_no_variable_clashes():
    flowsheet = one_node(Node("out", "tank"), [])
    assert rows_at(flowsheet, {"in.flow": 10, "out.flow": 6, "out.stock_change": 3}) == {"flow balance of out": 1}


def test_transfers_add_or_remove_and_unconserved_properties_have_no_balance():
    node = Node("dryer", unconserved=["size"], transfers=[Transfer("h", factor=10), Transfer("flow", "loss", "steam")])
    flowsheet = one_node(node, ["h", "size"])
    values = {"in.flow": 10, "in.h": 3, "in.size": 1, "out.flow": 6, "out.h": 9, "out.size": 2}
    rows = rows_at(flowsheet, values | {"dryer.duty": 2, "dryer.steam": 3})
    assert rows == {"flow balance of dryer": 1, "h balance of dryer": -4}
    problem = build_equations(flowsheet).unmetered
    assert problem.lower[-2:].tolist() == [-np.inf, 0]
    assert len(problem.product_flow) == 2


def test_exchanger_keeps_its_sides_apart():
    node = Node(
        "E", "exchanger", hot=Side("a", "b", 2), cold=Side("c", "d"), heat="T", transfers=[Transfer("T", "loss")]
    )
    streams = [Stream("a", target="E"), Stream("b", "E"), Stream("c", target="E"), Stream("d", "E")]
    values = {"E.duty": 180, "E.loss": 20}
    for name, flow, temperature, salt in ("a", 5, 90, 1), ("b", 5, 70, 1), ("c", 9, 20, 7), ("d", 9, 40, 7):
        values |= {f"{name}.flow": flow, f"{name}.T": temperature, f"{name}.salt": salt}
    flowsheet = Flowsheet([node], streams, [Property("T"), Property("salt")])
    assert set(rows_at(flowsheet, values).values()) == {0}
    assert rows_at(flowsheet, values | {"d.flow": 8})["flow balance of E, cold side"] == 1


def test_reaction_changes_the_flow_as_a_sum_group_requires():
    node = Node("R", reactions=[Reaction("crack", {"A": -1, "B": 2})])
    flowsheet = one_node(node, "AB", sums=[SumGroup("moles", "AB", 1)])
    values = {"in.flow": 8, "in.A": 1, "in.B": 0, "out.flow": 10, "out.A": 0.6, "out.B": 0.4, "R.crack": 2}
    rows = rows_at(flowsheet, values)
    assert [rows[f"{quantity} balance of R"] for quantity in ("flow", "A", "B")] == [0, 0, 0]


@pytest.mark.parametrize("kind", ["balance", "splitter"])
@pytest.mark.parametrize("groups", [["AB"], ["AB", "CD"], ["AB", "BCD"]])
def test_implied_rows_are_exactly_the_dependent_ones(kind, groups):
    shares = {"A": 0.3, "B": 0.2, "C": 0.4, "D": 0.1}
    sums = [SumGroup(group, group, sum(shares[name] for name in group)) for group in groups]
    problem = build_equations(one_node(Node("N", kind), "ABCD", "xy", sums=sums)).unmetered
    point = np.concatenate([[flow, *shares.values()] for flow in (5, 2, 3)])
    assert problem.rows(point) == pytest.approx(problem.row_lower)
    jacobian = problem.jacobian(point).toarray()
    rank = np.linalg.matrix_rank
    assert rank(jacobian) == rank(jacobian[~problem.implied]) == (~problem.implied).sum()


def test_sum_over_some_streams_implies_no_balance():
    flowsheet = one_node(Node("N"), "AB", "xy", sums=[SumGroup("all", "AB", 1, ["in", "x"])])
    assert not [name for name in implied_rows(flowsheet) if "balance" in name]


def test_untagged_readings_get_distinct_tags_and_correlations_are_symmetric():
    readings = [Reading("in.flow", 5, 1), Reading("in.flow", 6, 2), Reading("out.flow", 4, 1, "FT")]
    meters = build_problem(one_node(Node("pipe"), []), readings, [Correlation("FT", "in.flow#2", 0.5)]).meters
    assert meters.tags == ("in.flow", "in.flow#2", "FT")
    assert meters.correlation.toarray().tolist() == [[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        (Reading("up.flow", 1, 1), "up.flow"),
        (Reading("in.flow", np.nan, 1), "finite"),
        (Reading("in.flow", 1, 0), "sigma"),
    ],
)
def test_bad_reading_is_refused(reading, cause):
    with pytest.raises(FlowsheetError, match=cause) as caught:
        build_problem(one_node(Node("pipe"), []), [reading])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
