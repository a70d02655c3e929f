"""The steps of one reconciliation."""

import solver
from app.reconciliation.plant import Snapshot
from app.reconciliation.results import interim_result
from app.schemas.request import Options
from app.schemas.result import Result
from solver.solution import ProgressListener, StopRequest


def reconcile_snapshot(
    snapshot: Snapshot, *, on_progress: ProgressListener | None = None, should_stop: StopRequest | None = None
) -> Result:
    options = _solver_options(snapshot.plant.options)
    solution = solver.solve(snapshot.problem, options, on_progress=on_progress, should_stop=should_stop)
    return interim_result(snapshot, solution)


def _solver_options(options: Options) -> solver.Options:
    return solver.Options(
        relaxation=options.relaxation,
        time_limit=options.time_limit,
        node_limit=options.node_limit,
        absolute_gap=options.absolute_gap,
        relative_gap=options.relative_gap,
        threads=options.threads,
    )
