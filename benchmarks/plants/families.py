"""The ordinary families: one kind of plant, metered in different ways."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.plants.layout import Layout, circuit, mixers_and_splitters, three_inlet_mixer
from benchmarks.plants.operation import operate
from benchmarks.plants.plant import Json, Plant, Recipe
from solver.problem import Floats

Family = Callable[[Recipe], Plant]
BIAS_IN_SIGMAS = (6, 10)


@dataclass(frozen=True)
class Metering:
    flow_share: float = 1.0
    """The chance that a flow is metered. The first feed always is."""
    assay_share: float = 1.0
    flow_sigma: float = 0.03
    """As a fraction of the true value."""
    assay_sigma: float = 0.05


METERED = Metering()
PARTIAL = Metering(flow_share=0.7, assay_share=0.85)
SPARSE = Metering(flow_share=0.4, assay_share=0.8)
ASSAYS = Metering(flow_share=0.0)


def assemble(recipe: Recipe, layout: Layout, values: Floats, metering: Metering) -> Plant:
    """Write a plant's request, with loose flow bounds and noisy readings of `values`."""
    keys = ["flow", *(f"c{index}" for index in range(1, values.shape[1]))]
    names = [f"S{stream + 1}.{key}" for stream in range(len(values)) for key in keys]
    # A shut-in stream's meter and pipe are sized for the flow of an ordinary one.
    sizes = np.where(values > 0, values, np.median(values, axis=0) + 1)
    spans = recipe.random("bounds").uniform((0.1, 2.0), (0.4, 3.5), (len(values), 2))
    network = {
        "properties": [{"id": key, "min": 0, "max": 100} for key in keys[1:]],
        "nodes": [{"id": f"U{unit + 1}", "kind": kind} for unit, kind in enumerate(layout.kinds)],
        "streams": [
            {
                "id": f"S{stream + 1}",
                "from": None if source is None else f"U{source + 1}",
                "to": None if target is None else f"U{target + 1}",
                "flow": _limits(spans[stream, 0] * values[stream, 0], spans[stream, 1] * sizes[stream, 0]),
            }
            for stream, (source, target) in enumerate(layout.ends)
        ],
    }

    is_flow = np.arange(len(keys)) == 0
    chance = np.where(is_flow, metering.flow_share, metering.assay_share)
    has_meter = recipe.random("meters").random(values.shape) < chance
    has_meter[0, 0] = True
    metered = np.flatnonzero(has_meter)
    sigmas = (sizes * np.where(is_flow, metering.flow_sigma, metering.assay_sigma)).ravel()
    readings = values.ravel() + sigmas * recipe.random("noise").standard_normal(values.size)
    faults = recipe.random("faults")
    faulty = faults.choice(metered, min(recipe.biased, len(metered)), replace=False)
    biases = sigmas[faulty] * faults.uniform(*BIAS_IN_SIGMAS, len(faulty)) * faults.choice([-1, 1], len(faulty))
    readings[faulty] += biases
    measurements = [
        {"variable": names[index], "value": rounded(readings[index]), "sigma": rounded(sigmas[index])}
        for index in metered
    ]
    return Plant(
        recipe,
        {"network": network, "measurements": measurements},
        truth=dict(zip(names, values.ravel().tolist(), strict=True)),
        biases={names[index]: float(bias) for index, bias in zip(faulty, biases, strict=True)},
    )


def rounded(value: float) -> float:
    """Six digits, so that a request does not depend on the last bits of a platform's linear algebra."""
    return float(f"{value:.6g}")


def _limits(low: float, high: float) -> Json:
    return {"min": rounded(low), "max": rounded(high)}


def metered_circuit(recipe: Recipe, metering: Metering) -> Plant:
    layout = circuit(recipe.streams, recipe.random("layout"))
    return assemble(recipe, layout, operate(layout, recipe.properties, recipe.random("operation")), metering)


def paper_shaped(recipe: Recipe, layout: Layout) -> Plant:
    """As in Ruiz and Grossmann's examples: one property, everything metered, poor meters and a box on each variable."""
    values = operate(layout, 1, recipe.random("operation"))
    plant = assemble(recipe, layout, values, Metering(flow_sigma=0.15, assay_sigma=0.12))
    random = recipe.random("variant")
    for stream, (flow, assay) in zip(plant.request["network"]["streams"], values, strict=True):
        below, above = random.uniform(0.15, 0.45, (2, 2))
        stream["flow"] = _limits(flow * (1 - below[0]), flow * (1 + above[0]))
        stream["properties"] = {"c1": _limits(assay * (1 - below[1]), assay * (1 + above[1]))}
    # Meters that are worse than they claim give objectives of the paper's size, 5 to 150.
    overstated = random.uniform(1.5, 3)
    for reading in plant.request["measurements"]:
        true = plant.truth[reading["variable"]]
        reading["value"] = rounded(true + overstated * (reading["value"] - true))
    return plant


def trap(recipe: Recipe) -> Plant:
    """Readings far from any balanced state, which is what gives a small plant several local optima.

    Not every seed holds a trap: `benchmarks.suite.TRAPS` lists some that do.
    """
    random = recipe.random("variant")
    metering, spread, wrong_share = [
        (Metering(flow_share=0.5, flow_sigma=0.25), 0.8, 1.0),  # samples of another day, flows barely known
        (Metering(flow_sigma=0.3, assay_sigma=0.1), 0.8, 1.0),
        (ASSAYS, 0.4, 0.15),  # a few spoilt samples and one weightometer
    ][recipe.seed % 3]
    plant = metered_circuit(recipe, metering)
    for reading in plant.request["measurements"]:
        factor = np.exp(spread * random.standard_normal()) if random.random() < wrong_share else 1.0
        reading["value"], reading["sigma"] = rounded(reading["value"] * factor), rounded(reading["sigma"] * factor)
    return plant


ORDINARY: dict[str, Family] = {
    "mixer": lambda recipe: paper_shaped(recipe, three_inlet_mixer()),
    "network": lambda recipe: paper_shaped(recipe, mixers_and_splitters(recipe.streams)),
    "linear": lambda recipe: metered_circuit(replace(recipe, properties=0), METERED),
    "metered": lambda recipe: metered_circuit(recipe, METERED),
    "partial": lambda recipe: metered_circuit(recipe, PARTIAL),
    "sparse": lambda recipe: metered_circuit(recipe, SPARSE),
    "assays": lambda recipe: metered_circuit(recipe, ASSAYS),
    "trap": trap,
}
