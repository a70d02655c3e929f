"""A result as a report for a process engineer. docs/results.md explains how to read it."""

from rich.console import Group, RenderableType

from app.report.summary import summarise
from app.report.tables import list_tables
from app.schemas.network import Network
from app.schemas.result import Result

ROWS = 40


def render_report(network: Network, result: Result, *, rows: int | None = ROWS) -> RenderableType:
    """The verdict comes first. Each table keeps its `rows` most telling rows, or all of them for None."""
    sections = [*summarise(result), *list_tables(network, result, rows)]
    return Group(*[part for section in sections for part in (section, "")][:-1])
