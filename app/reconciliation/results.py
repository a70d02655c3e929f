"""A solution as a result."""

from app.reconciliation.plant import Snapshot
from app.schemas.result import Result
from solver import Solution


def interim_result(snapshot: Snapshot, solution: Solution) -> Result:
    """The result without statistics, as for the best point of a solve that is still running."""
    names, readings = snapshot.problem.names, snapshot.readings
    point = [] if solution.point is None else solution.point.tolist()
    return Result.model_validate(
        {
            "status": solution.status,
            "stop_reason": solution.stop_reason,
            "objective": solution.objective,
            "lower_bound": solution.lower_bound,
            "gap": solution.gap,
            "conflict": solution.conflict,
            "variables": {name: {"value": value} for name, value in zip(names, point, strict=False)},
            "measurements": [
                {"tag": tag, "variable": names[at], "value": value, "sigma": sigma}
                | ({"reconciled": point[at], "adjustment": point[at] - value} if point else {})
                for tag, at, value, sigma in zip(
                    readings.tags, readings.variable, readings.value, readings.sigma, strict=True
                )
            ],
            "assumed_bounds": [
                {"variable": b.variable, "min": b.lower, "max": b.upper} for b in solution.assumed_bounds
            ],
            "statistics": {
                "seconds": solution.seconds,
                "nodes": solution.nodes,
                "root_lower_bound": solution.root_lower_bound,
                "proof": solution.proof,
                "phase_seconds": solution.phase_seconds,
            },
        }
    )
