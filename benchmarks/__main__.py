"""Run every benchmark, each in a process of its own, and print their tables as one Markdown document."""

import argparse
import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import psutil

FOLDER = Path(__file__).parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
LIBRARIES = ("numpy", "scipy", "clarabel", "highspy", "casadi", "pyscipopt")


def benchmark_names() -> list[str]:
    """The modules and packages here that can be run with `python -m`."""
    modules = [path.stem for path in FOLDER.glob("[!_]*.py") if "\ndef main(" in path.read_text(encoding="utf-8")]
    return sorted(modules + [path.parent.name for path in FOLDER.glob("*/__main__.py")])


def describe_machine() -> str:
    memory = psutil.virtual_memory().total / 2**30
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    hardware = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB"
    return f"{hardware}. Python {platform.python_version()}, {libraries}."


def main(argv: list[str] | None = None) -> int:
    known = benchmark_names()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes: checks that they run, measures little")
    parser.add_argument("--only", nargs="+", choices=known, default=known)
    parser.add_argument("--skip", nargs="+", choices=known, default=[])
    parser.add_argument("--plot", action="store_true", help="redraw the families' plot in docs/")
    arguments = parser.parse_args(argv)

    print(f"# Benchmarks\n\n{describe_machine()}\n", flush=True)
    failed = []
    for name in (name for name in arguments.only if name not in arguments.skip):
        command = ["-m", f"benchmarks.{name}", *(["--quick"] if arguments.quick else [])]
        command += ["--plot"] if arguments.plot and name == "families" else []
        print(f"## `python {' '.join(command)}`\n", flush=True)
        began = time.monotonic()
        run = subprocess.run([sys.executable, *command], cwd=FOLDER.parent, env=os.environ | ONE_THREAD, check=False)
        print(f"Took {time.monotonic() - began:.0f} s.\n", flush=True)
        if run.returncode:
            failed.append(name)
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
