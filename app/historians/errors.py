"""Why a file is refused."""

from collections.abc import Iterable


class UnreadableFile(ValueError):
    """The file cannot be read without guessing. `parameter`, if any, is the one that would settle it."""

    def __init__(self, detail: str, parameter: str | None = None, choices: Iterable[str] = ()) -> None:
        self.parameter = parameter
        self.choices = list(choices)
        if self.choices:
            detail += f" Send {' or '.join(f'{parameter}={choice}' for choice in self.choices)}."
        super().__init__(detail)


class NoTable(UnreadableFile):
    """Nothing here looks like readings of the network's tags. Another sheet of the workbook may."""


def excerpt(value: object, length: int = 60) -> str:
    """A user's value, short and safe to store and send."""
    text = str(value)[: length + 1].encode(errors="replace").decode().replace("\0", "")
    return text if len(text) <= length else f"{text[:length]}…"
