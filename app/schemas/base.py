"""The field types of every request model, and how a check across fields points at the one at fault."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError

from app.schemas.limits import MAX_MAGNITUDE, MAX_NAME_LENGTH, MIN_MAGNITUDE
from solver.flowsheet import Fault
from solver.flowsheet.checks import MOST_FAULTS

_MOST_FIELDS = 100
_JSON_NAMES = {"source": "from", "target": "to"}
_NOT_IN_ID = re.compile(r"[.\x00-\x1f\x7f]")


def _stop_at_first_fault(schema: object) -> None:
    """Make every list and mapping in a core schema report only its first faulty item."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        schema = list(schema.values())
    if isinstance(schema, list):
        for part in schema:
            _stop_at_first_fault(part)


class RequestModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True, use_attribute_docstrings=True)

    # Pydantic keeps every error, at about a kilobyte each, so a few megabytes of faults could fill the memory.
    # These two methods bound their number.

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_flood_of_fields(cls, data: Any) -> Any:
        if type(data) is dict and len(data) > _MOST_FIELDS:
            raise ValueError(f"an object has {len(data):,} fields, above the limit of {_MOST_FIELDS}")
        return data

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type[BaseModel], handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _stop_at_first_fault(schema)
        return schema


def _check_id(text: str) -> str:
    if found := _NOT_IN_ID.search(text):
        what = "a dot" if found.group() == "." else "a control character"
        raise PydanticCustomError("invalid_id", "an id cannot hold {what}", {"what": what})
    return text


def _check_magnitude(number: float) -> float:
    if number and not MIN_MAGNITUDE <= abs(number) <= MAX_MAGNITUDE:
        message = f"a number other than 0 must have a magnitude from {MIN_MAGNITUDE:g} to {MAX_MAGNITUDE:g}"
        raise PydanticCustomError("magnitude", "{message}", {"message": message})
    return number


def _check_reading(number: float) -> float:
    # A dead transmitter can read 1e-38, which is a zero and no reason to refuse the snapshot.
    return number if abs(number) < MIN_MAGNITUDE else _check_magnitude(number)


Id = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH), AfterValidator(_check_id)]
# PostgreSQL's text cannot hold a NUL.
Text = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH, pattern=r"^[^\x00]*$")]
Name = Annotated[str, Field(min_length=1, max_length=2 * MAX_NAME_LENGTH + 20, pattern=r"^[^\x00]*$")]
"""Refers to a variable, a KPI or a tag."""
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[Finite, AfterValidator(_check_magnitude)]
Positive = Annotated[Finite, Field(gt=0), AfterValidator(_check_magnitude)]
ReadingValue = Annotated[Finite, AfterValidator(_check_reading)]
Flag = Annotated[bool, Field(strict=True)]


def refuse(faults: Iterable[Fault]) -> None:
    """Raise the faults from a model validator. Pydantic puts the model's own location before each path."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("invalid", "{message}", {"message": fault.message}),
            loc=_json_path(fault.path),
            input=fault.value,
        )
        for fault in islice(faults, MOST_FAULTS)
    ]
    if details:
        raise ValidationError.from_exception_data("request", details)


def over_limit(path: tuple[str | int, ...], count: int, limit: int, what: str) -> list[Fault]:
    return [Fault(path, count, f"{what} is {count:,}, above the limit of {limit:,}")] if count > limit else []


def _json_path(path: tuple[str | int, ...]) -> tuple[str | int, ...]:
    match path:
        case ("streams", int(position), "source" | "target" as end):
            return "streams", position, _JSON_NAMES[str(end)]
    return path
