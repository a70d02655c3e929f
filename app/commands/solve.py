"""`flowrecon solve`: one request, with no server."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from solver.solution import ProgressListener, Solution

BAD_REQUEST = 2
INTERRUPTED = 130
_WIDTH_IN_A_FILE = 120
_SECONDS_BETWEEN_LINES = 5.0


def solve(
    request_file: Annotated[Path, typer.Argument(metavar="REQUEST.json", help="The request; - reads standard input.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON instead of a report.")] = False,
    every_row: Annotated[bool, typer.Option("--all", help="Print every row of the report's tables.")] = False,
    eliminate: Annotated[bool, typer.Option("--eliminate", help="Drop suspect meters one at a time.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Seconds, in place of the request's own.")] = None,
    relaxation: Annotated[
        Literal["auto", "mccormick", "vector"] | None, typer.Option(help="In place of the request's own.")
    ] = None,
    threads: Annotated[int | None, typer.Option(help="Cores that a search may use.")] = None,
) -> None:
    """Reconcile one request with no server. Ctrl-C ends the search and prints the best answer so far."""
    from rich.console import Console

    from app.reconciliation import reconcile
    from app.report import ROWS, render_report
    from app.report.text import plain
    from app.request_file import RequestFileError, read_request

    overrides = {
        "time_limit": time_limit,
        "relaxation": relaxation,
        "threads": threads,
        "gross_errors": "eliminate" if eliminate else None,
    }
    try:
        content = sys.stdin.buffer.read() if str(request_file) == "-" else request_file.read_bytes()
        request = read_request(content, {name: value for name, value in overrides.items() if value is not None})
    except (OSError, RequestFileError) as error:
        for line in (getattr(error, "strerror", None) or str(error)).split("\n"):
            typer.echo(plain(f"{request_file}: {line}").plain, err=True)
        raise typer.Exit(BAD_REQUEST) from None

    with _interruption() as interrupted, _progress() as on_progress:
        result = reconcile(request, on_progress=on_progress, should_stop=interrupted.is_set)
    if as_json:
        typer.echo(result.model_dump_json(indent=1).encode())  # as bytes, since JSON is UTF-8 in any locale
    else:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")
        console = Console(width=None if sys.stdout.isatty() else _WIDTH_IN_A_FILE, highlight=False)
        console.print(render_report(request.network, result, rows=None if every_row else ROWS))
    if interrupted.is_set():
        raise typer.Exit(INTERRUPTED)


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """The first Ctrl-C asks the search to stop. A second ends the process, even inside compiled code."""
    interrupted = threading.Event()

    def ask_to_stop(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    previous = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def _progress() -> Iterator["ProgressListener"]:
    """On standard error: one changing line on a terminal, and a line now and then in a log."""
    from rich.console import Console

    if sys.stderr.isatty():
        with Console(stderr=True).status("Solving") as status:
            yield lambda solution: status.update(f"{_describe(solution)}  (Ctrl-C keeps the best)")
        return
    next_line = 1.0

    def log(solution: "Solution") -> None:
        nonlocal next_line
        if solution.seconds >= next_line:
            next_line = solution.seconds + _SECONDS_BETWEEN_LINES
            typer.echo(_describe(solution), err=True)

    yield log


def _describe(solution: "Solution") -> str:
    best = "no point yet" if solution.objective is None else f"best {solution.objective:.6g}"
    bound = "" if solution.lower_bound is None else f", bound {solution.lower_bound:.6g}"
    gap = f", gap {solution.gap / solution.objective:.2%}" if solution.gap and solution.objective else ""
    return f"{solution.seconds:.0f} s: {best}{bound}{gap}, {solution.nodes:,} nodes"
