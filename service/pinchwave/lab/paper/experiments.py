"""Which points each experiment needs."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from pinchwave.lab.sweeps.points import Case, Point

MODES = ("dynamic_per_slot", "dynamic", "static")
ALGORITHMS = ("fast", "reference")
CENTRE = "centre"

# What each design changes in the default config.
_DESIGNS: Mapping[str, Mapping[str, object]] = {
    "tunable": {},
    "fixed_coupling": {"tune_split": False},
    "se_oriented": {"objective": "spectral_efficiency"},
}
# One element that radiates everything, and stays where a lone element starts: in the middle.
_CENTRE_ANTENNA = {"mode": "static", "num_elements": 1, "split": 0.0, "updates": 0}
_COLUMNS = ("updates", "num_elements", "power_limit_dbm", "length_m")


@dataclass(frozen=True)
class Experiment:
    along: str
    axis_title: str
    designs: tuple[str, ...]


EXPERIMENTS = {
    "convergence": Experiment("updates", "Static updates", ("tunable",)),
    "power": Experiment("power_limit_dbm", "Power limit (dBm)", tuple(_DESIGNS)),
    "elements": Experiment("num_elements", "Elements N", ("tunable", "fixed_coupling")),
    "length": Experiment("length_m", "Room length (m)", ("tunable", "fixed_coupling")),
}


@dataclass(frozen=True)
class Size:
    """How much work a run does. A static layout is dear to fit and cheap to score."""

    trials: int
    values: Mapping[str, tuple[float, ...]]
    converging_elements: tuple[int, ...]
    dynamic: Mapping[str, object]
    static: Mapping[str, object]


FULL = Size(
    trials=5,
    values={
        "updates": (0, 1, 2, 3),
        "power_limit_dbm": (-20, -10, 0, 10, 20),
        "num_elements": (2, 5, 10, 20),
        "length_m": (10, 25, 50, 100),
    },
    converging_elements=(5, 10, 20),
    dynamic={"window_frames": 8, "frames": 10},
    static={"window_frames": 50, "frames": 400},
)
QUICK = Size(
    trials=3,
    values={
        "updates": (0, 1, 2),
        "power_limit_dbm": (-10, 0, 10),
        "num_elements": (2, 5, 10),
        "length_m": (10, 50),
    },
    converging_elements=(5, 10),
    dynamic={"window_frames": 4, "frames": 4},
    static={"window_frames": 32, "frames": 100},
)


def all_cases(size: Size) -> list[Case]:
    return [case for name in EXPERIMENTS for case in _cases(name, size)]


def _cases(name: str, size: Size) -> Iterator[Case]:
    experiment = EXPERIMENTS[name]
    steps = [{experiment.along: value} for value in size.values[experiment.along]]
    arrays = [{"num_elements": n} for n in size.converging_elements]
    for mode, design, algorithm, array, step in itertools.product(
        MODES, experiment.designs, ALGORITHMS, arrays if name == "convergence" else [{}], steps
    ):
        work = size.static if mode == "static" else size.dynamic
        point = Point(mode=mode, algorithm=algorithm, **work, **_DESIGNS[design], **array, **step)
        yield Case(_labels(name, mode, design, algorithm, point), point)
    for step in steps:
        # It keeps the step's labels even where it ignores them, and so is a level line.
        labels = _labels(name, None, CENTRE, None, Point(**step))
        yield Case(labels, Point(**{**size.static, **step, **_CENTRE_ANTENNA}))


def _labels(
    name: str, mode: str | None, design: str, algorithm: str | None, point: Point
) -> dict[str, object]:
    curve = {"experiment": name, "mode": mode, "design": design, "algorithm": algorithm}
    return {**curve, **{column: getattr(point, column) for column in _COLUMNS}}
