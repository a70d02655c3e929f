"""Small plants whose statistics can be worked out by hand."""

import numpy as np

import solver
from solver.analysis import Leak, analyse
from solver.flowsheet import Flowsheet, Node, Property, Reading, Stream, build_problem


def flowsheet(streams, properties=(), splitters=(), **more):
    """`streams` maps an id to "source>target", with nothing on the side of the boundary, or to a Stream."""
    streams = [
        ends if isinstance(ends, Stream) else Stream(name, *(end or None for end in ends.split(">")))
        for name, ends in streams.items()
    ]
    names = dict.fromkeys(end for stream in streams for end in (stream.source, stream.target) if end)
    nodes = [Node(name, "splitter" if name in splitters else "balance") for name in names]
    return Flowsheet(nodes, streams, [Property(name, 0, 100) for name in properties], **more)


def plant(streams, readings, correlations=(), **more):
    """`readings` maps a variable, or a stream for its flow, to a value with sigma 1 or to (value, sigma)."""
    listed = [
        Reading(name if "." in name else f"{name}.flow", *(read if isinstance(read, tuple) else (read, 1.0)), tag=name)
        for name, read in readings.items()
    ]
    return build_problem(flowsheet(streams, **more), listed, correlations)


TEE = {"feed": ">tee", "left": "tee>", "right": "tee>"}


def pipe(*values, sigmas=None):
    """Meters m0, m1, ... in series, with nodes n1, n2, ... between them."""
    ends = ["", *(f"n{place}" for place in range(1, len(values))), ""]
    streams = {f"m{place}": f"{ends[place]}>{ends[place + 1]}" for place in range(len(values))}
    sigmas = sigmas or [1.0] * len(values)
    return plant(streams, dict(zip(streams, zip(values, sigmas, strict=True), strict=True)))


def leak_at(problem, node):
    rows = [row for row, name in enumerate(problem.row_names) if name.endswith(f"balance of {node}")]
    return Leak(node, rows[0], tuple(rows[1:]))


def analysed(problem, **questions):
    return analyse(problem, solver.solve(problem, solver.Options(absolute_gap=np.inf)).point, **questions)


def by_name(problem, values):
    return dict(zip(problem.names, values, strict=True))


def named(problem, analysis):
    return [sorted(problem.meters.tags[reading] for reading in error.readings) for error in analysis.gross_errors]
