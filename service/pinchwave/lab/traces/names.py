"""Which column has which role, by the columns' names."""

import re
from collections.abc import Mapping, Sequence

from pinchwave.lab.traces.errors import TraceError, quoted
from pinchwave.lab.traces.options import NO_COLUMN, ROLES
from pinchwave.lab.traces.units import stem, words

_PLACE = "(pos|position|loc|location|coord|coordinate)"
_NUMBER = "(id|no|nr|num|number|idx|index)?"
_SYNONYMS = {
    "time": "t|ts|(time)?stamp|datetime|(unix|epoch|elapsed)(time)?|timeutc|seconds?",
    "id": "(user|tag|ue|device|node|person|track|agent)(id|name)?|uid|name",
    "x": f"{_PLACE}x|x{_PLACE}",
    "y": f"{_PLACE}y|y{_PLACE}",
    "z": f"{_PLACE}z|z{_PLACE}|height",
    "frame": f"(frame|fr|step|timestep|tick){_NUMBER}",
    "run": f"(run|trial|episode|repetition|replication|take|experiment|scenario){_NUMBER}",
}
# These count only where nothing above does. None is for z, as tz is also a time zone.
_LAST_RESORTS = {
    "time": "uptime|clock|(sim|timestep)time|millis|micros|nanos",
    "id": "(ped|pedestrian|pers|vehicle|object)(id)?|pid",
    "x": "(t|p|vehicle|person|.*position|.*translation)x",
    "y": "(t|p|vehicle|person|.*position|.*translation)y",
}


def candidates(names: Sequence[str], role: str, chosen: str | None = None) -> list[int]:
    """The columns that answer to the chosen name, or else to the role's name or a synonym."""
    stems = list(map(stem, names))
    if chosen is None:
        patterns = role, _SYNONYMS.get(role, role), _LAST_RESORTS.get(role, role)
        tiers = [[bool(re.fullmatch(p, text)) for text in stems] for p in patterns]
    else:
        plain = "".join(words(chosen))
        tiers = [
            [name == chosen for name in names],
            [bool(plain) and "".join(words(name)) == plain for name in names],
            [bool(plain) and text == plain for text in stems],
        ]
    matches = next(filter(any, tiers), [])
    return [index for index, match in enumerate(matches) if match]


def counts_frames(name: str) -> bool:
    return bool(candidates([name], "frame"))


def find_columns(
    names: Sequence[str], chosen: Mapping[str, str], line: int, by_frame: bool
) -> dict[str, int]:
    """Each role's column, from 0, then those of a `date` and a `run`. The id may be missing.

    Frame numbers stand in for the time if there is none, or `by_frame`.
    """
    found = {
        role: _chosen_column(names, role, choice, line)
        for role, choice in chosen.items()
        if choice != NO_COLUMN
    }
    if len(set(found.values())) < len(found):
        raise TraceError("Two --column options name the same column. Give each role its own.")
    free = ["" if index in found.values() else name for index, name in enumerate(names)]
    for role in (role for role in ROLES if role not in chosen):
        indexes = candidates(free, role)
        if role == "time":
            frames = candidates(free, "frame")
            indexes = (
                (frames if by_frame else []) or indexes or candidates(free, "date")[:1] or frames
            )
        elif role == "z":
            indexes = _beside(names, free, found["x"], found["y"]) or indexes
        if indexes:
            found[role] = _only(indexes, role, line)
        elif role not in ("id", "z"):
            raise no_column(names, role, line)
    for extra in ("date", "run"):
        for index in candidates(free, extra)[:1]:
            if index not in found.values():
                found[extra] = index
    return found


def no_column(names: Sequence[str], role: str, line: int) -> TraceError:
    alone = f", or --column id={NO_COLUMN} for a single user" if role == "id" else ""
    cure = f"Name it with --column {role}=NAME or {role}=NUMBER{alone}."
    return TraceError(f"No column is called {role}. {_listed(names)} {cure}", line)


def _beside(names: Sequence[str], free: Sequence[str], x: int, y: int) -> list[int]:
    """The z that is named as this x and y are: tz for tx and ty, or the Z after X and Y."""
    x_stem, y_stem = stem(names[x]), stem(names[y])
    z_stems = {
        f"{x_stem[:at]}z{x_stem[at + 1 :]}"
        for at, letter in enumerate(x_stem)
        if letter == "x" and y_stem == f"{x_stem[:at]}y{x_stem[at + 1 :]}"
    }
    if {x_stem, y_stem} == {"east", "north"}:
        z_stems = {"up"}
    indexes = [index for index, name in enumerate(free) if stem(name) in z_stems]
    following = max(x, y) + 1
    return [following] if following in indexes and names.count(names[x]) > 1 else indexes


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
