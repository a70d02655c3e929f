"""Run a command with a PostgreSQL for the tests, starting a temporary one if none answers.

python -m tests.with_postgres make test
"""

import os
import subprocess
import sys

from benchmarks.databases import POSTGRES_VARIABLE, postgres_obstacle
from tests.faults.postgres import own_postgres

if __name__ == "__main__":
    if postgres_obstacle() is None:
        sys.exit(subprocess.call(sys.argv[1:]))
    print(f"Starting a temporary PostgreSQL, since {postgres_obstacle()}.", flush=True)
    with own_postgres() as server:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {POSTGRES_VARIABLE: server.url}))
