import pytest

from benchmarks import families
from benchmarks.__main__ import benchmark_names
from benchmarks.peers import Outcome
from benchmarks.runner import mean_seconds, open_gaps
from benchmarks.suite import recipes

PROVEN = Outcome("optimal", 1.0, objective=50, lower_bound=50)
OPEN = Outcome("feasible", 0.2, objective=50, lower_bound=45)
NO_POINT = Outcome("unknown", 7.5, lower_bound=3)


def test_an_unproven_run_counts_as_the_whole_limit():
    assert mean_seconds([PROVEN, OPEN], time_limit=7) == pytest.approx(3)  # sqrt(2 x 8) - 1


def test_open_gaps_leave_out_proofs_and_count_no_point_as_everything():
    assert open_gaps([PROVEN, OPEN, OPEN, NO_POINT]) == "10.0% / 100.0%"


def test_the_summary_names_what_only_scip_proved(capsys):
    first, second = recipes("partial", 2)
    outcomes = {"auto": {first: PROVEN, second: OPEN}, "scip": {first: NO_POINT, second: PROVEN}}
    families.print_summary(outcomes, [first, second], time_limit=7)
    assert "Proven by SCIP but not by auto: partial_30x3_1." in capsys.readouterr().out


def test_benchmarks_are_found_and_their_helpers_are_not():
    names = set(benchmark_names())
    assert {"ablation", "families", "paper", "scale", "soundness"} <= names
    assert not {"runner", "plants", "peers"} & names
