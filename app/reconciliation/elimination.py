"""The trail of an elimination, added to the result of its last solve."""

import numpy as np

from app.reconciliation.fields import Fields, numbers
from app.reconciliation.findings import describe_imbalances
from app.reconciliation.plant import Snapshot
from app.reconciliation.results import result_fields
from app.schemas.result import ResultWarning
from solver.analysis import Elimination


def elimination_fields(snapshot: Snapshot, elimination: Elimination) -> Fields:
    """`snapshot` holds every reading that the elimination began with."""
    remaining = snapshot.without(np.flatnonzero(~elimination.kept))
    fields = result_fields(remaining, elimination.solution, elimination.analysis)
    fields["statistics"]["analysis_seconds"] = elimination.analysis_seconds
    if elimination.first_solution.objective is None:
        return fields
    tags, steps = snapshot.problem.meters.tags, elimination.steps
    for step in steps:
        tested = {"suspect": True, "z": step.bias / step.bias_sigma, "bias_sigma": step.bias_sigma}
        fields["measurements"][snapshot.used[step.reading]] |= tested
    eliminated = [
        {
            "tags": [tags[step.reading]],
            "statistic": step.statistic,
            "bias": step.bias,
            "bias_sigma": step.bias_sigma,
            "biases": {tags[step.reading]: step.bias},
            "eliminated": True,
        }
        for step in steps
    ]
    fields["gross_errors"] = eliminated + fields.get("gross_errors", [])
    fields["elimination"] = {
        "initial_objective": elimination.first_solution.objective,
        "steps": [
            {
                "tag": tags[step.reading],
                "statistic": step.statistic,
                "bias": step.bias,
                "objective_before": step.objective_before,
                "objective_after": step.objective_after,
            }
            for step in steps
        ],
        "outcome": elimination.stop,
        "explanation": elimination.explanation,
    }
    if steps and (first := elimination.first_analysis):
        tests = zip(tags, numbers(first.tests.z), numbers(first.tests.bias_sigma), strict=True)
        fields["elimination"]["initial_tests"] = {tag: {"z": z, "bias_sigma": sigma} for tag, z, sigma in tests}
        fields["imbalances"] = describe_imbalances(snapshot, first)  # "before reconciliation" means every reading
    if elimination.stop != "clean":
        fields["warnings"].append(ResultWarning(code="elimination_stopped", message=elimination.explanation))
    return fields
