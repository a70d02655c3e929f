"""Data reconciliation with a proof of global optimality. See docs/library.md."""

from solver.problem import Meters, Problem
from solver.solution import AssumedBound, Options, Solution

__all__ = ["AssumedBound", "Meters", "Options", "Problem", "Solution"]
