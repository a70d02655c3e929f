// One reconciliation with its plant: a stored network's snapshot, or a job.

import { call, callIfAny, path } from "./api.js";

export class Subject {
  constructor(network, result) {
    this.network = network;
    this.result = result;
    this.properties = network.properties ?? [];
    this.quantities = ["flow", ...this.properties.map((property) => property.id)];
    this.meters = new Map(result.measurements.map((meter) => [meter.tag, meter]));
    this.metersByVariable = new Map();
    for (const meter of result.measurements) {
      this.metersByVariable.set(meter.variable, [...this.metersOn(meter.variable), meter]);
    }
  }

  metersOn(variable) {
    return this.metersByVariable.get(variable) ?? [];
  }

  variable(name) {
    return this.result.variables[name] ?? { value: null, sigma: null, class: null };
  }

  unit(variable) {
    return unitOf(this.network, variable);
  }

  /** The variables of a stream or a node, which are named `<id>.<quantity>`. */
  variablesOf(kind, id) {
    const ofStream = this.quantities.map((quantity) => `${id}.${quantity}`);
    if (kind === "stream") return ofStream;
    const taken = this.network.streams.some((stream) => stream.id === id) ? ofStream : [];
    return Object.keys(this.result.variables).filter((name) => name.startsWith(`${id}.`) && !taken.includes(name));
  }

  /** The stream or node that a variable belongs to, as {kind, id}. */
  ownerOf(variable) {
    const [id, quantity] = variable.split(".");
    const isStream = this.quantities.includes(quantity) && this.network.streams.some((stream) => stream.id === id);
    return { kind: isStream ? "stream" : "node", id };
  }
}

/** Of a variable or a KPI. */
export function unitOf(network, name) {
  const quantity = name.split(".")[1];
  if (quantity === undefined) return network.kpis?.find((kpi) => kpi.id === name)?.unit;
  return quantity === "flow" ? network.flow_unit : network.properties?.find(({ id }) => id === quantity)?.unit;
}

const fetched = new Map();

/** For what never changes: a job's request, or one version of a network. */
async function callOnce(url, query) {
  const key = JSON.stringify([url, query]);
  if (!fetched.has(key)) {
    if (fetched.size > 8) fetched.clear();
    fetched.set(key, await call(url, { query }));
  }
  return fetched.get(key);
}

export const loadDefinition = async (id, version) => (await callOnce(path`networks/${id}`, { version })).definition;

/** Null while there is no result. */
export async function loadSubject({ params, network }) {
  const job = params.get("job");
  const snapshot = params.get("snapshot");
  let url = job && path`jobs/${job}/best`;
  if (!job && !network) return null;
  url ||= snapshot ? path`networks/${network.id}/snapshots/${snapshot}/result` : path`networks/${network.id}/latest`;
  const result = await callIfAny(url);
  if (!result?.measurements) return null;
  const stored = result.network;
  const source = stored ? await loadDefinition(stored.id, stored.version) : await callOnce(path`jobs/${job}/request`);
  return new Subject(source.network, result);
}
