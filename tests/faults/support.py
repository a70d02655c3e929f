import psutil

from tests.support import eventually

SHORT_LEASE = {"FLOWRECON_WORKER_TIMEOUT_SECONDS": "4"}


def assert_gone(processes):
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(lambda: all(map(is_gone, processes)), seconds=20)


def solver_of(command, job_id, run=1):
    """The process that was given the job's first, second or later run."""
    return psutil.Process(command.await_events("Started", run, job_id=job_id)[run - 1]["solver_pid"])
