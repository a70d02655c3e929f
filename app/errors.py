"""Errors whose text is meant for the user."""

from typing import Any


class StartupError(Exception):
    """A command cannot start. It prints this and exits."""


class ServiceError(Exception):
    """A request cannot be served. The API answers with an RFC 9457 document that holds `members` too."""

    status = 400
    code = "bad_request"

    def __init__(
        self, detail: str, *, code: str | None = None, headers: dict[str, str] | None = None, **members: Any
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.code = code or self.code
        self.headers = headers or {}
        self.members = members


class NotFound(ServiceError):
    status = 404
    code = "not_found"


class Conflict(ServiceError):
    status = 409
    code = "conflict"


class TooLarge(ServiceError):
    status = 413
    code = "too_large"


class Invalid(ServiceError):
    status = 422
    code = "invalid_request"


class QueueFull(ServiceError):
    status = 429
    code = "queue_full"


class Unavailable(ServiceError):
    status = 503
    code = "unavailable"
