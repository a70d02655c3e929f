"""Reads a request from a file as people save it: any Unicode encoding, with or without gzip."""

import gzip
import json
import zlib
from collections import Counter
from typing import Any

from pydantic import ValidationError

from app.schemas.request import ReconciliationRequest

_MOST_ERRORS = 20
_GZIP_MAGIC = b"\x1f\x8b"


class RequestFileError(ValueError):
    """Its text has a line for each fault."""


def read_request(content: bytes, options: dict[str, Any] | None = None) -> ReconciliationRequest:
    """`options` take the place of the file's own."""
    document = _parse(content)
    if not isinstance(document, dict):
        raise RequestFileError('a request is a JSON object with "network" and "measurements"')
    if options and isinstance(own := document.get("options", {}), dict):
        document["options"] = own | options
    try:
        return ReconciliationRequest.model_validate(document)
    except ValidationError as error:
        raise RequestFileError(_explain(error)) from None


def _parse(content: bytes) -> object:
    try:
        if content.startswith(_GZIP_MAGIC):
            content = gzip.decompress(content)
        if not content.strip():
            raise RequestFileError("the file is empty")
        return json.loads(content, object_pairs_hook=_without_repeats)
    except (OSError, EOFError, zlib.error) as error:
        raise RequestFileError(f"the gzip file is damaged: {error}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise RequestFileError(f"line {line} is not {error.encoding} text: save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        near = error.doc[max(error.pos - 20, 0) : error.pos + 20]
        place = f"line {error.lineno}, column {error.colno}"
        raise RequestFileError(f"not valid JSON at {place}, near {near!r}: {error.msg}") from None
    except RecursionError:
        raise RequestFileError("the JSON is nested too deeply to be a request") from None
    except ValueError as error:  # a repeated key, or an integer of thousands of digits
        raise RequestFileError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise RequestFileError(f"the key {key!r} appears twice in one object")
    return members


def _explain(error: ValidationError) -> str:
    lines = []
    for fault in error.errors(include_url=False)[:_MOST_ERRORS]:
        field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]).lstrip(".")
        given = fault["input"]
        # The checks across fields name the value in their own words.
        shown = isinstance(given, str | float | int) and fault["type"] not in ("invalid", "extra_forbidden")
        lines.append(f"{field}: {fault['msg']}" + (f" (got {given!r:.80})" if shown else ""))
    if error.error_count() > _MOST_ERRORS:
        lines.append(f"and {error.error_count() - _MOST_ERRORS} more")
    return "\n".join(lines)
