"""Short ways to write small requests."""

from pathlib import Path

from app.reconciliation import reconcile
from app.schemas.request import ReconciliationRequest

EXAMPLES = Path(__file__).parent.parent / "examples"


def network(*streams, nodes=(), properties=(), **rest):
    """Each stream is "id:from>to". The nodes that they join are plain balances, unless they are among `nodes`."""
    parsed = []
    for stream in streams:
        name, ends = stream.split(":")
        source, target = ends.split(">")
        parsed.append({"id": name, "from": source or None, "to": target or None})
    joined = {end: {"id": end} for stream in parsed for end in (stream["from"], stream["to"]) if end}
    return {
        "streams": parsed,
        "nodes": list((joined | {node["id"]: node for node in nodes}).values()),
        "properties": [{"id": entry} if isinstance(entry, str) else entry for entry in properties],
        **rest,
    }


def readings(values, **uncertainty):
    """From {variable: value}. A bare stream id stands for its flow."""
    return [
        {"variable": name if "." in name else f"{name}.flow", "value": value, **(uncertainty or {"sigma": 1})}
        for name, value in values.items()
    ]


def reconciled(network, measurements, **rest):
    return reconcile(ReconciliationRequest.model_validate({"network": network, "measurements": measurements, **rest}))


def warnings_of(result):
    return {warning.code: warning.subjects for warning in result.warnings}


def reading_of(result, tag):
    return next(reading for reading in result.measurements if reading.tag == tag)
