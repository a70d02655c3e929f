"""The steps that the pipelines are made of. Each takes the Run and adds what it learns."""

from collections.abc import Callable

import numpy as np

from solver.bounds.finite import finite_domain
from solver.bounds.propagation import propagate
from solver.certificate import certify
from solver.model import Box
from solver.regions.partition import Partition
from solver.regions.proof import RegionalProof
from solver.relaxations.base import Relaxation
from solver.relaxations.mccormick import McCormick
from solver.relaxations.vector import VectorCuts
from solver.run import Run
from solver.search import Mapper, Search

SCATTERED_STARTS = 6
SMALL = 400  # variables plus products; in a larger plant random starts spoil more than they mend
WORTH_SPLITTING = 60


def find_point(run: Run) -> None:
    """A local solve from the readings. If the quick one fails, the problem may simply have no point."""
    model, incumbent = run.model, run.incumbent
    with run.budget.phase("local"):
        if incumbent.offer(incumbent.local.quick(model.start) if model.size else incumbent.local.checked(model.start)):
            return
    prove_infeasible(run)
    if not run.over:
        with run.budget.phase("local"):
            incumbent.offer(incumbent.local.robust(model.start) or incumbent.local.checked(model.start))


def prove_infeasible(run: Run) -> None:
    from solver.bounds.contraction import is_infeasible  # loads HiGHS

    with run.budget.phase("feasibility"):
        box = propagate(run.model, run.model.box)
        if box is None:
            run.raise_bound(np.inf, "propagation")
        elif is_infeasible(run.model, box, run.budget):
            run.raise_bound(np.inf, "relaxation")


def try_certificate(run: Run, box: Box) -> None:
    """A convex problem needs nothing else, in any pipeline."""
    wanted = not len(run.model.flow) or (run.options.relaxation == "auto" and run.uses("certificate"))
    if wanted and (best := run.incumbent.best) is not None and np.isfinite(run.incumbent.tolerance):
        with run.budget.phase("certificate"):
            run.raise_bound(certify(run.model, best, box, run.incumbent.tolerance), "certificate")


def try_other_starts(run: Run) -> None:
    before = run.incumbent.best
    if len(run.model.tilt) <= SMALL or before is None:
        with run.budget.phase("local"):
            run.incumbent.scatter(run.model.box, SCATTERED_STARTS)
    if run.incumbent.best is not before:
        try_certificate(run, run.model.box)


def derive_box(run: Run) -> Box | None:
    with run.budget.phase("bounds"):
        box, run.assumed = finite_domain(run.model, run.incumbent.best, run.budget)
    if box is None and run.incumbent.best is None:
        run.raise_bound(np.inf, "propagation")
    return box


def paper_relaxation(run: Run, box: Box) -> McCormick:
    if run.options.relaxation == "vector":
        return VectorCuts(run.problem, run.reduction, box, run.budget)
    return McCormick(run.model, run.budget)


def contract_box(run: Run, box: Box) -> Box:
    """Section 7's contraction: minimise and maximise every variable under the incumbent's objective."""
    from solver.bounds.contraction import contract  # loads HiGHS

    with run.budget.phase("contraction"):
        relaxation, size = paper_relaxation(run, box), run.model.size
        verdict = relaxation.solve(box, np.inf, run.model.start)
        run.raise_bound(min(verdict.bound, run.incumbent.objective), "relaxation")
        run.report()
        extended = relaxation.extend(box)
        if verdict.point is None or extended.is_empty:
            return box
        near = np.append(verdict.point, np.zeros(relaxation.relaxed.size - size))
        smaller = contract(relaxation.relaxed, extended, np.arange(size), run.budget, run.incumbent.objective, near)
        return box if smaller.is_empty else smaller.take(slice(size))


def search_tree(run: Run, box: Box, relaxation: Callable[[], Relaxation], mapper: Mapper) -> None:
    budget, is_auto = run.budget, run.options.relaxation == "auto"
    with budget.phase("search"):
        search = Search(
            run.model, box, run.incumbent, run.lower_bound, is_auto and run.uses("propagation"), run.uses("guidance")
        )
        relaxations = [relaxation() for _ in range(run.options.threads)]
        while not (search.finished or run.closed or budget.exhausted()):
            budget.nodes += search.step(relaxations[: int(min(len(relaxations), budget.nodes_left))], mapper)
            run.raise_bound(search.lower_bound, "relaxation" if search.nodes == 1 else "search")
            if run.root_bound is None:
                run.root_bound = run.lower_bound
            run.report()
        run.gave_up = search.gave_up


def search_regions(run: Run, box: Box, mapper: Mapper) -> None:
    """Prove the plant by regions, and again after each better point, for as long as it splits."""
    budget, priced_at = run.budget, None
    if len(run.model.tilt) < WORTH_SPLITTING:
        return
    with budget.phase("regions"):
        while not (run.closed or budget.exhausted()) and (best := run.incumbent.best) is not priced_at:
            assert best is not None  # it differs from the None that priced_at starts as
            partition, priced_at = Partition(run.model, best, box), best
            if max(map(len, partition.spots()), default=0) >= 0.8 * (partition.atoms - 1):
                return
            proof = RegionalProof(partition, best, run.incumbent, budget, run.options.without)
            while not (proof.finished or run.closed or budget.exhausted()):
                budget.nodes += proof.step(int(min(run.options.threads, budget.nodes_left)), mapper)
                run.raise_bound(min(proof.lower_bound, run.incumbent.objective), "regions")
                if run.root_bound is None and np.isfinite(proof.lower_bound):
                    run.root_bound = run.lower_bound
                run.report()
            run.gave_up = proof.gave_up
