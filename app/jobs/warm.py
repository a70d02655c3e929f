"""Importing this makes a process ready to solve. On Linux a worker's fork server does so once for all its children."""

import gc
import logging
import signal

from app.logs import configure_logging
from app.processes import die_with_parent
from app.settings import Settings


def _warm_up() -> None:
    import solver
    import solver.analysis
    from app.jobs.kind import Control, kind_named
    from app.schemas.request import EXAMPLE, ReconciliationRequest

    solver.warm_up()
    solver.analysis.warm_up()
    kind_named("reconciliation").compute(ReconciliationRequest(**EXAMPLE).model_dump_json().encode(), Control())


die_with_parent()
# A terminal or a service manager signals every process of the group, but only the worker decides when a solve ends.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
configure_logging(Settings())
try:
    _warm_up()
except Exception:
    logging.getLogger(__name__).exception("The solver failed to warm up")
# What has been loaded lives for ever. Collections that skip it are quicker, and leave its pages shared.
gc.freeze()
