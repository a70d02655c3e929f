"""For the OpenAPI schema: the result for a pump whose two meters read 50 and 48, each with a sigma of 1."""

from typing import Any


def _meter(tag: str, variable: str, value: float, sign: int) -> dict[str, Any]:
    reading = {"tag": tag, "variable": variable, "value": value, "sigma": 1.0, "reconciled": 49.0}
    tests = {"z": sign * 1.414, "bias_sigma": 1.414, "vdi_test": 1.414, "detectable_bias": 4.975}
    return reading | {"adjustment": -sign * 1.0} | tests | {"suspect": False, "excluded": False, "exclusion": None}


EXAMPLE_RESULT: dict[str, Any] = {
    "status": "optimal",
    "stop_reason": "finished",
    "objective": 2.0,
    "lower_bound": 2.0,
    "gap": 0.0,
    "variables": {
        "suction.flow": {"value": 49.0, "sigma": 0.707, "class": "redundant"},
        "discharge.flow": {"value": 49.0, "sigma": 0.707, "class": "redundant"},
    },
    "measurements": [_meter("FT-1", "suction.flow", 50.0, 1), _meter("FT-2", "discharge.flow", 48.0, -1)],
    "global_test": {"statistic": 2.0, "dof": 1, "limit": 3.841, "passed": True, "vdi_quality": 0.521, "z_limit": 2.236},
    "gross_errors": [],
    "imbalances": [{"node": "pump", "quantity": "flow", "side": None, "imbalance": 2.0, "sigma": 1.414, "z": 1.414}],
    "statistics": {
        "seconds": 0.002,
        "analysis_seconds": 0.003,
        "nodes": 0,
        "root_lower_bound": 2.0,
        "proof": "certificate",
        "phase_seconds": {},
    },
    "warnings": [],
}
