"""`pinchwave.solve`, `evaluate` and `channel`. Leading axes broadcast between all arguments."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pinchwave.arrays import layouts
from pinchwave.arrays.chunks import run_in_chunks, usable_cores
from pinchwave.arrays.decisions import Decisions, decisions_from, empty_status, set_status
from pinchwave.arrays.operands import CHUNK_NUMBERS, Operand, Shape, batch_shape, numbers
from pinchwave.arrays.reporting import Report, reporting
from pinchwave.arrays.scenes import Scenes, read_scenes, with_heights
from pinchwave.control import forks
from pinchwave.control.configs import Plant, plant_from_config
from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.physics.channel import fields
from pinchwave.solvers.drops import Outcomes, assess_drops, decide_drops
from pinchwave.solvers.warm_up import warm_up
from pinchwave_client import Config
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.forms import WHOLE, Request

_ConfigLike = Config | Mapping[str, Any] | None
# Fills the outcomes of the drops from `start` to `stop`.
_Fill = Callable[[int, int, Outcomes], None]


class _Arguments(Request):
    config: Config = Config()
    workers: Annotated[int, Field(strict=True, ge=1), WHOLE] | None = None


def solve(
    users_m: ArrayLike,
    config: _ConfigLike = None,
    *,
    workers: int | None = None,
    progress: Report | bool | None = None,
    **options: Any,
) -> Decisions:
    """For each drop, what `LocalClient.solve` gives: the first frame of a new system.

    users_m: (..., K, 2 or 3).
    workers: the most threads to use. By default one for each core.
    progress: a function of the drops done and their total, or whether to show a bar. By default
        long work shows one on a terminal and in a notebook.
    options: `shadowing_db`, `noise_dbm`, `min_rate` and `position_error_m` broadcast to (..., K).
        `positions_m`, (M·N,) or (..., 1, M·N), is where the elements are now. `obstacles`,
        `user_ids` and `time_s` are as in a frame, and hold for all drops.

    Raises InvalidInputError, with the index at fault, before any drop is solved.
    """
    plant, threads = _read_arguments(config, workers)
    scenes = read_scenes(plant, users_m, options, "positions_m")
    reported = layouts.read_reported(plant, options.get("positions_m"))
    batch, setup = batch_shape([*scenes.operands, reported]), plant.setup

    def fill(start: int, stop: int, outcomes: Outcomes) -> None:
        now_m = None
        if reported is not None:
            now_m = reported.take(batch, start, stop)[:, 0].clip(0.0, setup.guide.length_m)
            now_m = setup.limits.settle(now_m) if setup.mode == "static" else now_m
        decide_drops(setup, plant.initial_design, scenes.take(batch, start, stop), now_m, outcomes)

    return _run(fill, scenes, batch, threads, progress)


def evaluate(
    users_m: ArrayLike,
    positions_m: ArrayLike,
    config: _ConfigLike = None,
    *,
    powers_w: ArrayLike | None = None,
    workers: int | None = None,
    progress: Report | bool | None = None,
    **options: Any,
) -> Decisions:
    """For each drop, what `LocalClient.evaluate` gives: what the given layouts achieve.

    positions_m: (M·N,), or (..., rows, M·N) as in a decision.
    powers_w: broadcasts to (..., K). By default the powers are optimal.
    options: `slots` broadcasts to (..., K). The rest is as in `solve`.
    """
    plant, threads = _read_arguments(config, workers)
    scenes = read_scenes(plant, users_m, options, "slots")
    setup, count = plant.setup, scenes.user_count
    rows = layouts.read_allowed(plant, positions_m, count)
    powers = layouts.read_powers(setup, powers_w, count)
    slots = layouts.read_slots(setup, options.get("slots"), count)
    batch = batch_shape([*scenes.operands, rows, powers, slots])
    layouts.check_rows_of_slots(setup, rows, slots)
    in_order = np.arange(count) // setup.streams

    def fill(start: int, stop: int, outcomes: Outcomes) -> None:
        chunk = batch, start, stop
        outcomes.positions_m[:] = setup.limits.settle(rows.take(*chunk))
        outcomes.slots[:] = in_order if slots is None else slots.take(*chunk)
        given_w = None if powers is None else powers.take(*chunk)
        assess_drops(setup, plant.initial_design, scenes.take(*chunk), given_w, outcomes)

    return _run(fill, scenes, batch, threads, progress)


def channel(
    users_m: ArrayLike,
    positions_m: ArrayLike,
    config: _ConfigLike = None,
    *,
    frequencies_hz: ArrayLike | None = None,
) -> Complexes:
    """h from each guide's feed to each user: (..., K, M) at the carrier, or (..., K, M, F).

    It has the config's split, loss and obstacles, and neither shadowing nor noise. `positions_m`
    has one row or K, in any mode, and need not obey spacing, rails or step.
    """
    plant, threads = _read_arguments(config, None)
    scenes = read_scenes(plant, users_m, {})
    setup, count = plant.setup, scenes.user_count
    rows = layouts.read_on_guides(plant, positions_m, count)
    batch = batch_shape([scenes.users_m, rows])
    tones_hz = None if frequencies_hz is None else _read_frequencies(frequencies_hz)
    tones = [None] if tones_hz is None else tones_hz.ravel().tolist()
    h = np.empty((math.prod(batch), count, len(setup.guides), len(tones)), np.complex128)
    amplitudes = plant.initial_design.amplitudes * setup.guide.wavelength_m / (4 * math.pi)

    def work(start: int, stop: int) -> None:
        points_m = with_heights(scenes.users_m.take(batch, start, stop))
        layouts_m = rows.take(batch, start, stop)
        for place, tone_hz in enumerate(tones):
            h[start:stop, ..., place] = fields(
                setup.guides, points_m, layouts_m, amplitudes, scenes.obstacles, tone_hz
            )

    with reporting(None) as report:
        largest = CHUNK_NUMBERS // 4 // max(count * len(amplitudes), 1)
        run_in_chunks(work, len(h), largest, threads, report)
    return h.reshape(*batch, *h.shape[1:-1], *(() if tones_hz is None else tones_hz.shape))


def _read_arguments(config: _ConfigLike, workers: int | None) -> tuple[Plant, int]:
    given = {"workers": workers} | ({} if config is None else {"config": config})
    arguments, cores = _Arguments._parse(given), usable_cores()
    return plant_from_config(arguments.config, "config."), min(arguments.workers or cores, cores)


def _read_frequencies(given: ArrayLike) -> Floats:
    def check(value_hz: float) -> None:
        if not 1e8 <= value_hz <= 1e12:
            message = f"Must be from 1e8 to 1e12, got {value_hz}. Is it in hertz? 28 GHz is 28e9."
            raise invalid_field("frequencies_hz", message)

    tones_hz = numbers("frequencies_hz", given)
    if tones_hz.ndim > 1:
        raise invalid_field("frequencies_hz", f"Expected one axis, got the shape {tones_hz.shape}.")
    Operand("frequencies_hz", tones_hz, 0).check_values(check)
    return tones_hz.astype(np.float64)


def _run(
    fill: _Fill, scenes: Scenes, batch: Shape, threads: int, progress: Report | bool | None
) -> Decisions:
    total, plant = math.prod(batch), scenes.plant
    outcomes = Outcomes.empty(plant.setup, total, scenes.user_count)
    status, solve_ms = empty_status(total), np.empty(total)

    def work(start: int, stop: int) -> None:
        with forks.computing():
            started_s, chunk = time.perf_counter(), outcomes[start:stop]
            fill(start, stop, chunk)
            solve_ms[start:stop] = 1000 * (time.perf_counter() - started_s) / (stop - start)
            set_status(status[start:stop], chunk)

    with forks.computing():
        warm_up(several_guides=len(plant.setup.guides) > 1)
    with reporting(progress) as report:
        per_drop = max(math.prod(outcomes.positions_m.shape[1:]), 3 * scenes.user_count, 1)
        run_in_chunks(work, total, CHUNK_NUMBERS // per_drop, threads, report)
    return decisions_from(outcomes, status, solve_ms, plant.initial_design.split, batch)
