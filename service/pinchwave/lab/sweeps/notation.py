"""`FIELD=VALUE,VALUE`, as typed on the command line."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from pinchwave.control import json_text
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.messages import shown

_WORDS = {"true": True, "false": False, "null": None, "none": None}


def parse_axes(texts: Iterable[str]) -> dict[str, list[object]]:
    axes: dict[str, list[object]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        items = [item.strip() for item in _items(values)]
        if not (name and all(items)):
            message = f"Expected FIELD=VALUE,VALUE, such as num_elements=4,8. Got {shown(text)}."
            raise invalid_field("vary", message)
        if name in axes:
            raise invalid_field(name, "It is varied twice. List all its values in one place.")
        axes[name] = [_file(name, item[1:]) if item[0] == "@" else _value(item) for item in items]
    return axes


def _items(text: str) -> Iterator[str]:
    """Splits at the commas outside brackets and braces."""
    start = depth = 0
    for index, character in enumerate(text):
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth == 0:
            yield text[start:index]
            start = index + 1
    yield text[start:]


def _file(name: str, path: str) -> object:
    try:
        return json_text.decode(Path(path).read_bytes(), f"The file {path}")
    except OSError as failure:
        raise invalid_field(name, f"Cannot read {path}: {failure.strerror}.") from None


def _value(text: str) -> object:
    # JSON alone would refuse .5 and +3.
    for read in (json.loads, float):
        with suppress(ValueError, RecursionError):
            return read(text)
    return _WORDS.get(text.lower(), text)
