"""A worker process, as the supervisor starts it: the argument is its id, and settings come from the environment."""

import logging
import os
import shutil
import signal
import sys
import threading
from multiprocessing.util import get_temp_dir

from app.processes import die_with_parent, start_fork_server


def exit_with_supervisor() -> None:
    """Standard input is a pipe that only the supervisor holds open."""
    os.read(0, 1)
    os._exit(1)


def main() -> int:
    die_with_parent()
    threading.Thread(target=exit_with_supervisor, daemon=True).start()
    # Until there is work to drain, a signal may simply end the process.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    start_fork_server()

    from app.jobs.worker import Worker
    from app.logs import configure_logging
    from app.settings import Settings

    settings, stopping = Settings(), threading.Event()
    configure_logging(settings)
    try:
        worker = Worker(sys.argv[1], settings, stopping)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
        worker.run()
    except Exception:
        logging.getLogger("app.jobs").exception("The worker failed")
        return 1
    finally:
        shutil.rmtree(get_temp_dir(), ignore_errors=True)  # It holds the fork server's socket.
    return 0


if __name__ == "__main__":
    # An orderly exit would wait for the solver processes, which end only when this one does.
    os._exit(main())
