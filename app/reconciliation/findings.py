"""The analysis, with names in place of indices."""

import numpy as np

from app.reconciliation.fields import Fields, number, numbers
from app.reconciliation.plant import Snapshot
from solver.analysis.results import Advice, Analysis, GrossError


def describe_analysis(snapshot: Snapshot, analysis: Analysis) -> Fields:
    plant, test = snapshot.plant, analysis.global_test
    return {
        "global_test": {
            "statistic": test.statistic,
            "dof": test.dof,
            "limit": test.limit,
            "passed": test.passed,
            "vdi_quality": test.quality,
            "z_limit": number(analysis.tests.limit),
        },
        "gross_errors": [_describe_gross_error(snapshot, error) for error in analysis.gross_errors],
        "leak_tests": _describe_leaks(snapshot, analysis),
        "unobservable": _describe_unobservable(snapshot, analysis),
        "imbalances": describe_imbalances(snapshot, analysis),
        "kpis": {
            kpi.id: {"value": number(estimate.value), "sigma": number(estimate.sigma), "unit": kpi.unit}
            for kpi, estimate in zip(plant.network.kpis, analysis.kpis, strict=True)
        },
        "advice": [
            _describe_advice(snapshot, target, advice)
            for target, advice in zip(plant.questions.advice, analysis.advice, strict=True)
        ],
    }


def _describe_gross_error(snapshot: Snapshot, error: GrossError) -> Fields:
    all_tags = snapshot.problem.meters.tags
    tags = [all_tags[reading] for reading in error.readings]
    leaks = [snapshot.plant.questions.leaks[leak].name for leak in error.leaks]
    return {
        "tags": tags,
        "leaks": leaks,
        "statistic": error.statistic,
        "bias": error.biases[0] if tags else None,
        "bias_sigma": error.bias_sigmas[0] if tags else None,
        "biases": dict(zip(tags, error.biases, strict=True)),
        "leak_flows": dict(zip(leaks, error.losses, strict=True)),
        "runners_up": [all_tags[reading] for reading in error.runners_up],
    }


def _describe_leaks(snapshot: Snapshot, analysis: Analysis) -> list[Fields]:
    named = {leak for error in analysis.gross_errors for leak in error.leaks}
    return [
        {
            "node": leak.name,
            "z": number(analysis.leak_z[position]),
            "detectable_loss": number(analysis.detectable_loss[position]),
            "suspect": position in named,
        }
        for position, leak in enumerate(snapshot.plant.questions.leaks)
    ]


def _describe_unobservable(snapshot: Snapshot, analysis: Analysis) -> list[Fields]:
    names = snapshot.problem.names
    return [
        {
            "variables": [names[index] for index in group.variables],
            "add_meters": [names[index] for index in group.add_meters],
        }
        for group in snapshot.worth_metering(analysis)
    ]


def describe_imbalances(snapshot: Snapshot, analysis: Analysis) -> list[Fields]:
    imbalances = analysis.imbalances
    z = np.divide(
        imbalances.value, imbalances.sigma, out=np.full_like(imbalances.value, np.nan), where=imbalances.sigma > 0
    )
    values, sigmas, scores = numbers(imbalances.value), numbers(imbalances.sigma), numbers(z)
    return [
        {
            "node": node,
            "quantity": quantity,
            "side": side,
            "imbalance": values[row],
            "sigma": sigmas[row],
            "z": scores[row],
        }
        for node, quantity, row, side in snapshot.plant.equations.balances
        if values[row] is not None and sigmas[row] is not None
    ]


def _describe_advice(snapshot: Snapshot, target: str, advice: Advice) -> Fields:
    names, tags = snapshot.problem.names, snapshot.problem.meters.tags
    return {
        "target": target,
        "sigma": number(advice.estimate.sigma),
        "sources": [
            {"tag": tags[reading], "share": share}
            for reading, share in zip(advice.readings, advice.shares, strict=True)
        ],
        "new_meters": [
            {
                "variable": names[meter.variable],
                "sigma": meter.meter_sigma,
                "target_sigma": number(meter.resulting_sigma),
            }
            for meter in advice.new_meters
        ],
    }
