import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from app.demo import concentrator
from app.reconciliation import Plant
from app.schemas.stored_network import NetworkDefinition


def test_simulated_week_balances_within_noise_until_one_meter_drifts():
    definition = NetworkDefinition.model_validate(concentrator.definition())
    plant = Plant(definition.network, definition.meters)
    rows = list(csv.DictReader(concentrator.week_as_csv(datetime(2026, 2, 8, tzinfo=UTC)).decode().splitlines()))
    assert (len(rows), rows[-1]["Timestamp"]) == (168, "2026-02-08T00:00:00Z")
    assert list(rows[0])[1:] == list(plant.tags)

    def column(tag):
        return np.array([float(row[tag]) for row in rows])

    excess = column("FT-104") / (column("FT-105") + column("FT-106")) - 1
    assert excess[: concentrator.DRIFT_BEGINS].mean() == pytest.approx(0, abs=0.01)
    assert excess[-12:].mean() == pytest.approx(0.1, abs=0.025)
    copper_in = column("FT-101") * column("AT-101.Cu")
    copper_out = column("FT-108") * column("AT-108.Cu") + column("FT-112") * column("AT-112.Cu")
    assert copper_out.sum() / copper_in.sum() == pytest.approx(1, abs=0.01)
