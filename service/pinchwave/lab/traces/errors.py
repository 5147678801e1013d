"""How a log is refused."""

_LONGEST_QUOTE = 40


class TraceError(ValueError):
    """The message gives the line, if one is at fault, then the cause and the cure."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message if line is None else f"line {line}: {message}")


def quoted(text: str) -> str:
    """A cell for a message: short, and with no control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}...")
