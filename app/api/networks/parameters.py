"""Parameters that the routes of stored networks share."""

from typing import Annotated

from fastapi import Path, Query

from app.schemas.limits import MAX_NAME_LENGTH

NETWORK_ID = r"^[^\x00-\x1f\x7f/]*$"
_TIME = "ISO 8601, in the network's timezone if it has no offset; or epoch milliseconds."

NetworkId = Annotated[str, Path(min_length=1, max_length=MAX_NAME_LENGTH, pattern=NETWORK_ID, examples=["evaporator"])]
From = Annotated[str | None, Query(alias="from", max_length=64, description=_TIME)]
To = Annotated[str | None, Query(alias="to", max_length=64, description=_TIME)]
PageSize = Annotated[int, Query(ge=1, le=1000)]
