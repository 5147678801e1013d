"""What a column's name tells: its role and its unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from pinchwave.lab.traces.errors import TraceError, quoted
from pinchwave.lab.traces.options import NO_COLUMN, ROLES

_SPELLINGS = {
    "m": "m met(er|re)s?",
    "cm": "cm centimet(er|re)s?",
    "mm": "mm millimet(er|re)s?",
    "s": "s secs? seconds?",
    "ms": "ms msecs? millis milliseconds?",
    "us": "[uμ\ufffd]s usecs? micros microseconds?",
    "ns": "ns nsecs? nanos nanoseconds?",
    "min": "min minutes?",
    "h": "h hours?",
    # Known only so that they are not taken for metres.
    "km": "km",
    "dm": "dm",
    "ft": "ft feet",
    "in": "in inch(es)?",
    "px": "px pixels?",
    "deg": "deg degrees?",
}
_PLACE = "(pos|position|loc|location|coord|coordinate)"
_SYNONYMS = {
    "time": "t|ts|(time)?stamp|datetime|(unix|epoch|elapsed)(time)?|timeutc|seconds?",
    "id": "(user|tag|ue|device|node|person|track|agent)(id|name)?|uid|name",
    "x": f"{_PLACE}x|x{_PLACE}",
    "y": f"{_PLACE}y|y{_PLACE}",
    "z": f"{_PLACE}z|z{_PLACE}|height",
}
_BRACKETED = re.compile(r"[(\[].*")


def _words(name: str) -> list[str]:
    return re.findall(r"(?:[^\W_]|\ufffd)+", unicodedata.normalize("NFKC", name).casefold())


def _unit_called(word: str) -> str | None:
    spelt = (u for u, forms in _SPELLINGS.items() if re.fullmatch(forms.replace(" ", "|"), word))
    return next(spelt, None)


def unit_in(label: str) -> str | None:
    """The unit that ends `x_mm`, `X [mm]` or `(mm)`."""
    words = _words(label)
    return _unit_called(words[-1]) if words else None


def _stem(name: str) -> str:
    words = _words(_BRACKETED.sub("", name) or name)
    if len(words) > 1 and _unit_called(words[-1]):
        words = words[:-2] if words[-2] == "in" else words[:-1]
    return "".join(words)


def candidates(names: Sequence[str], role: str, chosen: str | None = None) -> list[int]:
    """The columns that answer to the chosen name, or else to the role's name or a synonym."""
    if chosen is not None:
        exact = [i for i, name in enumerate(names) if name == chosen]
        alike = [i for i, name in enumerate(names) if name and _words(name) == _words(chosen)]
        return exact or alike
    stems = list(enumerate(map(_stem, names)))
    exact = [i for i, stem in stems if stem == role]
    return exact or [i for i, stem in stems if re.fullmatch(_SYNONYMS.get(role, role), stem)]


def find_columns(names: Sequence[str], chosen: Mapping[str, str], line: int) -> dict[str, int]:
    """Each role's column, from 0. A `date` column beside the time is given too."""
    found = {
        role: _chosen_column(names, role, choice, line)
        for role, choice in chosen.items()
        if choice != NO_COLUMN
    }
    if len(set(found.values())) < len(found):
        raise TraceError("Two --column options name the same column. Give each role its own.")
    free = ["" if index in found.values() else name for index, name in enumerate(names)]
    dates = candidates(free, "date")[:1]
    for role in (role for role in ROLES if role not in chosen):
        if indexes := candidates(free, role) or (dates if role == "time" else []):
            found[role] = _only(indexes, role, line)
        elif role != "z":
            alone = f", or --column id={NO_COLUMN} for a single user" if role == "id" else ""
            cure = f"Name it with --column {role}=NAME or {role}=NUMBER{alone}."
            raise TraceError(f"No column is called {role}. {_listed(names)} {cure}", line)
    if dates and dates[0] != found["time"]:
        found["date"] = dates[0]
    return found


def _chosen_column(names: Sequence[str], role: str, choice: str, line: int) -> int:
    if indexes := candidates(names, role, choice):
        return _only(indexes, role, line)
    if choice.isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    cure = f"Give --column {role}= a name, or a number from 1 to {len(names)}."
    raise TraceError(f"There is no column {quoted(choice)}. {_listed(names)} {cure}", line)


def _only(indexes: list[int], role: str, line: int) -> int:
    if len(indexes) > 1:
        first, second = indexes[0] + 1, indexes[1] + 1
        cure = f"Choose one, as in --column {role}={first}."
        raise TraceError(f"Columns {first} and {second} could both be {role}. {cure}", line)
    return indexes[0]


def _listed(names: Sequence[str]) -> str:
    if not any(names):
        return "The file has no header."
    return f"The columns are {', '.join(map(quoted, names[:20]))}."
