"""BonnMotion's movements: a line for each node, of time, x and y for each of its waypoints.

Below a first line of `#3D`, waypoints have a z too.
"""

from collections.abc import Iterable
from itertools import pairwise

from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.simulators.waypoints import Waypoint, number

_MARK_3D = "#3D"
_WIDTHS = (3, 4)
_WIDEST_TABLE = 5  # Without a header or --column.


def is_movements(name: str, start: str, whole: bool) -> bool:
    """By the file's name, or if `start` reads as paths: of several lengths, or of one time span."""
    if name.lower().removesuffix(".gz").endswith(".movements") or start.lstrip().startswith(
        _MARK_3D
    ):
        return True
    lines = start.splitlines() if whole else start.splitlines()[:-1]
    try:
        nodes = [list(map(float, text.split())) for text in lines if text.strip()[:1] not in "#"]
    except ValueError:
        return False
    lengths = set(map(len, nodes))
    if max(lengths, default=0) <= _WIDEST_TABLE:
        return False
    from_zero = all(values[0] == 0 for values in nodes)
    return any(
        _fits(nodes, width) and (len(lengths) > 1 or (from_zero and _ends(nodes, width) == 1))
        for width in _WIDTHS
    )


def read_paths(lines: Iterable[str], notes: list[str]) -> dict[str, list[Waypoint]]:
    """Nodes are numbered from 0. Before its first waypoint and after its last, a node waits."""
    nodes: dict[int, list[float]] = {}
    marked = False
    for line, text in enumerate(map(str.strip, lines), start=1):
        marked |= text.startswith(_MARK_3D)
        if text and not text.startswith("#"):
            nodes[line] = [number(value, line) for value in text.split()]
    if not nodes:
        raise TraceError("The file has no waypoints. Export the scenario again.")
    width = 4 if marked else _unmarked_width(list(nodes.values()), notes)
    for line, values in nodes.items():
        if not _fits([values], width):
            message = (
                f"Expected waypoints of time, x, y{', z' if width == 4 else ''} whose times never "
                f"fall. Correct the line. A file with z starts with a line {_MARK_3D}."
            )
            raise TraceError(message, line)
    start_s, paths = min(values[0] for values in nodes.values()), {}
    for node, (line, values) in enumerate(nodes.items()):
        path = [
            Waypoint(
                values[i], values[i + 1], values[i + 2], values[i + 3] if width == 4 else 0.0, line
            )
            for i in range(0, len(values), width)
        ]
        paths[str(node)] = [path[0]._replace(time_s=start_s), *path]
    return paths


def _unmarked_width(nodes: list[list[float]], notes: list[str]) -> int:
    if _fits(nodes, 4) and not (_fits(nodes, 3) and _ends(nodes, 3) <= _ends(nodes, 4)):
        notes.append("Waypoints are read as time, x, y, z.")
        return 4
    return 3


def _fits(nodes: list[list[float]], width: int) -> bool:
    return all(
        len(values) % width == 0 and all(a <= b for a, b in pairwise(values[::width]))
        for values in nodes
    )


def _ends(nodes: list[list[float]], width: int) -> int:
    """At how many different times the moving nodes' paths end."""
    return len({values[-width] for values in nodes if len(values) > width})
