"""Units beyond mixers and separators, put on a plant's product streams so that its true values still balance."""

import numpy as np

from benchmarks.plants.families import rounded
from benchmarks.plants.plant import Json, Plant

METERED_SHARE = 0.8
SIGMA = 0.05


def add_equipment(plant: Plant, random: np.random.Generator) -> None:
    """Two units in series on the first product. The plant needs the properties c1 and c2."""
    works = _Works(plant, random)
    summed = random.random() < 0.4
    # A duty or an exchanger changes c1 alone, which a sum would not allow.
    units = [works.tank, works.reactor] if summed else [works.tank, works.reactor, works.heater, works.exchanger]
    product = next(stream for stream in works.network["streams"] if stream["to"] is None)
    for index in random.choice(len(units), 2, replace=False):
        product["to"] = node = units[index].__name__
        inlet = {key: plant.truth[f"{product['id']}.{key}"] for key in works.keys}
        fields, outlet = units[index](node, product["id"], inlet)
        works.network["nodes"].append({"id": node, "kind": "balance"} | fields)
        product = works.stream(f"{node}_out", node, None, outlet)
    if summed:
        works.complete_the_assays()


class _Works:
    """Each unit takes its id, its inlet's id and that inlet's values. It returns its fields and its outlet's values."""

    def __init__(self, plant: Plant, random: np.random.Generator) -> None:
        self.plant, self.random, self.network = plant, random, plant.request["network"]
        self.keys = ["flow", *(entry["id"] for entry in self.network["properties"])]

    def variables(self, owner: str, values: dict[str, float]) -> None:
        for key, value in values.items():
            name, sigma = f"{owner}.{key}", SIGMA * abs(value)
            self.plant.truth[name] = value
            if self.random.random() < METERED_SHARE:
                reading = {
                    "variable": name,
                    "value": rounded(self.random.normal(value, sigma)),
                    "sigma": rounded(sigma),
                }
                self.plant.request["measurements"].append(reading)

    def stream(self, name: str, source: str | None, target: str | None, values: dict[str, float]) -> Json:
        stream = {"id": name, "from": source, "to": target, "flow": {"max": rounded(4 * values["flow"])}}
        self.network["streams"].append(stream)
        self.variables(name, values)
        return stream

    def tank(self, node: str, _inlet: str, values: dict[str, float]) -> tuple[Json, dict[str, float]]:
        period, stored = 8.0, self.random.uniform(-0.4, 0.4) * values["flow"]
        self.variables(node, {"stock_change": period * stored} | {key: values[key] for key in self.keys[1:]})
        fields = {"kind": "tank", "period": period, "well_mixed": bool(self.random.random() < 0.5)}
        return fields, values | {"flow": values["flow"] - stored}

    def reactor(self, node: str, _inlet: str, values: dict[str, float]) -> tuple[Json, dict[str, float]]:
        converted = self.random.uniform(0.1, 0.5) * values["c1"]
        self.variables(node, {"extent": converted * values["flow"]})
        fields = {"reactions": [{"id": "extent", "stoichiometry": {"c1": -1.0, "c2": 1.0}}]}
        return fields, values | {"c1": values["c1"] - converted, "c2": values["c2"] + converted}

    def heater(self, node: str, _inlet: str, values: dict[str, float]) -> tuple[Json, dict[str, float]]:
        factor, gain = 3.6, self.random.uniform(-0.5, 0.5) * values["c1"]
        self.variables(node, {"duty": gain * values["flow"] / factor})
        fields = {"transfers": [{"kind": "duty", "property": "c1", "factor": factor}]}
        return fields, values | {"c1": values["c1"] + gain}

    def exchanger(self, node: str, inlet: str, values: dict[str, float]) -> tuple[Json, dict[str, float]]:
        drop, cold = self.random.uniform(0.1, 0.4) * values["c1"], values | {"c1": 0.2 * values["c1"]}
        self.stream("cold_in", None, node, cold)
        self.stream("cold_out", node, None, cold | {"c1": cold["c1"] + drop / 2})
        self.variables(node, {"duty": 2 * drop * values["flow"]})
        sides = {
            "hot": {"inlet": inlet, "outlet": f"{node}_out", "heat_capacity": 2.0},
            "cold": {"inlet": "cold_in", "outlet": "cold_out", "heat_capacity": 4.0},
        }
        return {"kind": "exchanger", "heat": "c1"} | sides, values | {"c1": values["c1"] - drop}

    def complete_the_assays(self) -> None:
        """Add the property that brings every stream's and tank's assays to one total."""
        assays, total = self.keys[1:], 100.0 * len(self.keys[1:])
        for owner in [name.removesuffix(".c1") for name in self.plant.truth if name.endswith(".c1")]:
            self.variables(owner, {"rest": total - sum(self.plant.truth[f"{owner}.{key}"] for key in assays)})
        self.network["properties"].append({"id": "rest", "min": 0, "max": total})
        self.network["sums"] = [{"id": "whole", "properties": [*assays, "rest"], "total": total}]
