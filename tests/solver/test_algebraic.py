import json
import re
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from scipy import sparse

from benchmarks.peers import multistart
from benchmarks.plants import generate
from solver.algebraic import build_model, write_model

FORMATS = ("lp", "nl", "gms")


def read_gams(text):
    """SCIP cannot read GAMS, but the equations that Pyomo writes are Python but for their relations."""
    model = pyscipopt.Model()
    statements = [" ".join(part.split()) for part in re.sub(r"(?m)^\$.*", "", text).split(";")]
    names = {"power": pow}
    for statement in statements:
        if declared := re.fullmatch(r"(POSITIVE )?VARIABLES (.*)", statement):
            names |= {name: model.addVar(name, lb=0 if declared[1] else None) for name in declared[2].split()}
        elif equation := re.fullmatch(r"\w+\.\. (.*)", statement):
            model.addCons(eval(equation[1].replace("=e=", "==").replace("=l=", "<=").replace("=g=", ">="), dict(names)))
        elif bound := re.fullmatch(r"(\w+)\.(lo|up) = (.*)", statement):
            (model.chgVarLb if bound[2] == "lo" else model.chgVarUb)(names[bound[1]], eval(bound[3]))
    assert any(statement.endswith("minimizing GAMS_OBJECTIVE") for statement in statements)
    model.setObjective(names["GAMS_OBJECTIVE"])
    return model


def solve_export(problem, format, folder):
    text = write_model(problem, format)
    assert text.isascii()
    if format == "gms":
        model = read_gams(text)
    else:
        (folder / f"model.{format}").write_text(text)
        model = pyscipopt.Model()
        model.readProblem(str(folder / f"model.{format}"))
    model.hideOutput()
    model.setParams({"limits/absgap": 1e-3, "limits/time": 60})
    model.optimize()
    return model


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("family", ["metered", "linear", "correlated", "constrained", "fixed", "reversible"])
def test_export_has_the_optimum_of_the_problem(family, format, tmp_path):
    problem = generate(family, streams=4, properties=1, seed=0).problem
    model = solve_export(problem, format, tmp_path)
    assert model.getObjVal() == pytest.approx(multistart(problem, starts=3).objective, abs=2e-3)


@pytest.mark.parametrize("format", FORMATS)
def test_names_that_clash_or_break_the_syntax_stay_distinct_variables(format, tmp_path):
    plant = generate("linear", streams=8, seed=1)
    names = ["a b", "a-b", "A_B", "流量", "温度", "1e5", "x" * 150 + "1", "x" * 150 + "2"]
    text = json.dumps(plant.request)
    for index, name in enumerate(names):
        text = re.sub(rf'"S{index + 1}(?=[".])', f'"{name}', text)
    problem = replace(plant, request=json.loads(text)).problem
    meters = replace(problem.meters, tags=("end\n;$call", *problem.meters.tags[1:]))

    model = solve_export(replace(problem, meters=meters), format, tmp_path)
    assert model.getObjVal() == pytest.approx(multistart(plant.problem, starts=1).objective, abs=2e-3)
    assert "$call" not in write_model(replace(problem, meters=meters), format)


@pytest.mark.parametrize("format", ["lp", "nl"])
def test_an_impossible_row_without_terms_stays_impossible(format, tmp_path):
    problem = generate("linear", streams=3).problem
    ones = np.ones(len(problem.row_names))
    impossible = replace(problem, linear=sparse.csr_array(problem.linear.shape), row_lower=ones, row_upper=ones)
    assert solve_export(impossible, format, tmp_path).getStatus() == "infeasible"


@pytest.mark.parametrize("format", FORMATS)
def test_a_problem_without_meters_is_exported(format, tmp_path):
    problem = generate("metered", streams=3, properties=1).problem
    unmetered = replace(problem, meters=problem.meters.subset(np.zeros(len(problem.meters.tags), dtype=bool)))
    assert solve_export(unmetered, format, tmp_path).getObjVal() == 0


def test_highs_solves_the_lp_file_of_a_linear_plant(tmp_path):
    problem = generate("linear", streams=8).problem
    (tmp_path / "model.lp").write_text(write_model(problem, "lp"))
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(multistart(problem, starts=1).objective, abs=1e-4)


def test_pyomo_model_agrees_with_the_arrays_at_the_true_state():
    plant = generate("correlated", streams=12, properties=2, seed=1)
    problem, point, meters = plant.problem, plant.true_point, plant.problem.meters
    model = build_model(problem)
    model.x.set_values(dict(zip(model.x, point, strict=True)))
    model.z.set_values(dict(zip(model.z, meters.whitener @ (point[meters.variable] - meters.value), strict=True)))

    assert model.x["S2_flow"].value == plant.truth["S2.flow"]
    assert len(model.row) == np.count_nonzero(~problem.implied)
    assert all(abs(row.slack()) < 1e-9 for row in model.component_data_objects(pyo.Constraint))
    assert pyo.value(model.objective) == pytest.approx(problem.objective(point))


def test_unknown_format_is_refused():
    with pytest.raises(ValueError, match="'mps'; choose from lp, nl, gms"):
        write_model(generate("linear", streams=3).problem, "mps")
