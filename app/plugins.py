"""Parts of the service that are not written yet are left out."""

from importlib import import_module
from typing import Any


def optional(module: str, name: str) -> Any:
    try:
        return getattr(import_module(module), name, None)
    except ModuleNotFoundError as error:
        if not module.startswith(error.name or "?"):
            raise
        return None
