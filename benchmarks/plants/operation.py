"""True values: draw feeds and splits, then solve the balances for what every stream carries."""

from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks.plants.layout import Layout
from solver.problem import Floats

FEED_FLOW = (50.0, 160.0)
FEED_ASSAY = (0.5, 7.0)
MAIN_SHARE = (0.55, 0.85)  # of a unit's flow, to its main outlet
RECOVERY = (0.3, 0.92)  # of each component, to a separator's main outlet
RICHEST = 60.0


def operate(layout: Layout, properties: int, random: np.random.Generator, shut: Collection[int] = ()) -> Floats:
    """One row a stream: its flow, then its assays. The feeds and side streams in `shut` carry nothing."""
    count = len(layout.ends)
    sources = np.array([-1 if source is None else source for source, _ in layout.ends])
    feeds = np.zeros((count, 1 + properties))
    feeds[sources < 0, 0] = random.uniform(*FEED_FLOW, np.count_nonzero(sources < 0))
    shares = np.ones((count, 1 + properties))
    main_shares = random.uniform(*MAIN_SHARE, len(layout.kinds))
    assays = random.uniform(*FEED_ASSAY, (count, properties))
    recoveries = random.uniform(*RECOVERY, (len(layout.kinds), properties))
    feeds[list(shut)] = 0
    feeds[:, 1:] = feeds[:, :1] * assays
    for unit, outlets in enumerate(layout.outlets()):
        if len(outlets) == 2:
            main, side = outlets
            shares[main] = 1 if side in shut else main_shares[unit]
            if layout.kinds[unit] == "balance" and side not in shut:
                shares[main, 1:] = recoveries[unit]
            shares[side] = 1 - shares[main]

    upstream = _upstream(layout)
    identity = sparse.eye_array(count, format="csc")
    carried = np.column_stack(
        [
            spsolve(sparse.csc_array(identity - sparse.diags_array(share) @ upstream), feed)
            for share, feed in zip(shares.T, feeds.T, strict=True)
        ]
    )
    carried[list(shut)] = 0
    flows = carried[:, :1]
    assays = np.divide(carried[:, 1:], flows, out=assays, where=flows > 0)
    for unit, outlets in enumerate(layout.outlets()):
        if layout.kinds[unit] == "splitter":
            assays[outlets[1]] = assays[outlets[0]]  # a shut outlet too has the inlet's assays
    # The balances are linear in the assays, so scaling a component keeps them and keeps it a percentage.
    return np.column_stack([flows, assays / np.maximum(1, assays.max(axis=0) / RICHEST)])


def _upstream(layout: Layout) -> sparse.csr_array:
    """Entry (s, t) is 1 where stream t enters the unit that stream s leaves."""

    def incidence(side: int) -> sparse.csr_array:
        pairs = [(stream, ends[side]) for stream, ends in enumerate(layout.ends) if ends[side] is not None]
        shape = len(layout.ends), len(layout.kinds)
        return sparse.csr_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), shape=shape)

    return incidence(0) @ incidence(1).T
