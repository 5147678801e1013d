"""Logs that could be read in two ways give the right rows, or a refusal with the cure."""

import gzip
from itertools import product

import numpy as np
import pytest

from pinchwave.lab.traces import TraceError
from pinchwave_client import Config
from tests.support.logs import by_user, loader, rows_of, text, timed, truth, walk

HEADER = "time id x y z\n"


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


SIZES = [(1, 8), (2, 3), (3, 8), (6, 6), (25, 4), (4, 30)]


@pytest.mark.parametrize("order", [list, by_user])
@pytest.mark.parametrize(("users", "frames"), SIZES)
def test_the_first_two_columns_without_a_header(load, users, frames, order):
    for seed in range(2):
        rows = walk(users, frames, seed, step_m=0.03)
        swapped = "{1} {0} {2} {3} {4}"
        assert rows_of(load(text(order(rows)))) == truth(rows, 1)
        assert rows_of(load(text(order(timed(rows, 0.4))))) == truth(rows, 0.4)
        assert rows_of(load(text(order(timed(rows, 0.4)), swapped))) == truth(rows, 0.4)
        assert rows_of(load(text(order(timed(rows, 10, 780))))) == truth(rows, 10)
        for start in (0, 1, 40):
            log = text(order(timed(rows, 1, start)), swapped)
            assert rows_of(load(log, frame_rate_hz=16)) == truth(rows, 1 / 16)
            with pytest.raises(TraceError, match=r"--frame-rate.*--column"):
                load(log)


@pytest.mark.parametrize("damage", ["NaN", "#DIV/0!", "n/a"])
def test_a_damaged_first_row_does_not_change_the_order_of_columns(load, damage):
    (_, *rest), *rows = by_user(walk())
    for form in ("{0} {1} {2} {3}", "{1} {0} {2} {3}"):
        with pytest.raises(TraceError, match=r"^line 1: "):
            load(text([(damage, *rest), *rows], form), frame_rate_hz=10)


def test_whole_coordinates_are_not_taken_for_ids(load):
    for users, frames in SIZES[2:]:
        log = text(timed(walk(users, frames), 0.1, scale=1000), "{1} {2:.0f} {3:.0f} {0}")
        with pytest.raises(TraceError, match="no header"):
            load(log, unit="mm")


def test_drops_without_a_path_keep_the_usual_order_if_sorted_by_time(load):
    rows = [(n, *row[1:]) for n in range(20) for row in walk(4, 1, seed=n)]
    assert rows_of(load(text(rows))) == truth(rows, 1)
    with pytest.raises(TraceError, match="could be time and id, or id and frame"):
        load(text(by_user(rows)))


@pytest.mark.parametrize("period_s", [None, 0.1])
@pytest.mark.parametrize(
    ("header", "order"), [*product(["", HEADER], [list, by_user]), (HEADER, reversed)]
)
@pytest.mark.parametrize("late_s", [0, 0.013, 0.3])
def test_joined_runs_are_refused_where_the_clock_restarts(load, late_s, order, header, period_s):
    first = header + text(order(timed(walk(), 0.1)))
    second = text(order(timed(walk(seed=1), 0.1, late_s)))
    with pytest.raises(TraceError, match=f"^line {len(first.splitlines()) + 1}: .*restarts"):
        load(first + second + second.replace(" 1.5", " 1.4"), frame_period_s=period_s)


def test_runs_with_other_users(load):
    runs = timed(walk(), 0.1), [(t, k + 3, *xyz) for t, k, *xyz in timed(walk(seed=1), 0.1)]
    (note,) = load("t id x y z\n" + text(runs[0] + runs[1])).notes
    assert "restarts on line 26" in note
    named = [(*row, run) for run in (0, 1) for row in runs[run]]
    for rows, line in ((named, 26), (sorted(named), 5)):
        with pytest.raises(TraceError, match=f"^line {line}: .*restarts with 'trial' '1'"):
            load("t id x y z trial\n" + text(rows, "{} {} {} {} {} {}"))


def test_disorder_within_one_run_is_no_restart(load):
    rows = walk(3, 60)
    for seed in range(3):
        random = np.random.default_rng(seed)
        delays = [random.exponential(scale, len(rows)) for scale in (2, 10, 1e4)]
        orders = [np.argsort(np.arange(len(rows)) + delay) for delay in delays]
        orders += [np.r_[90:180, 0:90], np.r_[0:30, 60:120, 30:60, 120:180]]
        for order in orders:
            trace = load("t id x y z\n" + text(timed([rows[i] for i in order], 0.1)))
            assert rows_of(trace) == truth(rows, 0.1)


@pytest.mark.parametrize(("unit", "per_s"), [("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
@pytest.mark.parametrize("uptime_s", [0, 2, 5, 2000, 90_000])
@pytest.mark.parametrize("rate_hz", [1, 10, 100])
def test_a_clock_since_boot(load, unit, per_s, uptime_s, rate_hz):
    rows = walk(step_m=1.2 / rate_hz)
    body = text(timed(rows, per_s // rate_hz, uptime_s * per_s))
    assert rows_of(load("time id x y z\n" + body, time_unit=unit)) == truth(rows, 1 / rate_hz)
    assert rows_of(load(f"uptime_{unit} id x y z\n" + body)) == truth(rows, 1 / rate_hz)
    with pytest.raises(TraceError, match="--time-unit"):
        load("time id x y z\n" + body)


def test_a_slow_log_in_seconds(load):
    rows = walk(step_m=3)
    trace = load("time id x y z\n" + text(timed(rows, 60)), Config(length_m=100))
    assert rows_of(trace) == truth(rows, 60)
    assert "--time-unit" in trace.notes[0]


def test_frame_numbers(load):
    rows = walk()
    bare = load("Frame id x y z\n" + text(rows))
    assert rows_of(bare) == truth(rows, 1)
    assert "--frame-rate" in bare.notes[0]
    both = "frame id x y z t\n" + text([(*r, r[0] / 4) for r in rows], "{} {} {} {} {} {}")
    assert rows_of(load(both)) == truth(rows, 0.25)
    assert rows_of(load(both, frame_rate_hz=25)) == truth(rows, 0.04)


def test_gzip(load):
    packed = gzip.compress(text(timed(walk(), 0.1)).encode("utf-16"))
    assert rows_of(load(packed)) == truth(walk(), 0.1)
    with pytest.raises(TraceError, match="cut short"):
        load(packed[:-20])


TENTHS = "t,id,x,y\n0,a,1,2\n0.1,a,1,2\n"
REFUSALS = [
    ("t,badge,x,y\n0,a,1,2\n1,b,5,2\n", {}, "No column is called id.*--column id="),
    ("t,x,y\n0,1,2\n0,5,2\n", {"frame_period_s": 1}, "line 3: .*--column id=none"),
    (TENTHS, {"frame_rate_hz": 25}, "line 3: .*no frame number. Leave out --frame-rate"),
    ("t_ms,id,x,y\n0,a,1,2\n", {"frame_rate_hz": 25}, "in ms .* Leave out --frame-rate"),
    ("t_ms,id,x,y\n0,a,1,2\n", {"time_unit": "ns"}, "in ms .* Leave out --time-unit ns"),
    ("t,id,x,y\n10:00:00,a,1,2\n", {"time_unit": "ms"}, "Leave out --time-unit"),
    ("t,id,x,y\n5000,a,1,2\n5100,a,1,2\n", {}, "100 s apart. Pass --time-unit"),
    ("t,id,x (mm),x (m),y\n0,a,1,2,3\n", {"columns": {"x": "x"}}, "Columns 3 and 4"),
    (TENTHS, {"frame_period_s": 1, "config": Config(frame_period_s=2)}, "period is 1.*_s is 2"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_refusals(load, content, options, message):
    with pytest.raises(TraceError, match=message):
        load(content, **options)


def test_any_guide_may_be_the_near_one(load):
    assert len(load("t,id,x,y\n0,a,5,130\n", Config(guides_y_m=[0, 120]))) == 1
    with pytest.raises(TraceError, match="130 m from the guide"):
        load("t,id,x,y\n0,a,5,130\n")


def test_the_configs_period_gathers_only_a_faster_log(load):
    jittered = [(round(n / 10 - 0.01 * (n % 2), 2), *rest) for n, *rest in walk(frames=9)]
    log = "t id x y z\n" + text(jittered)
    for period_s, frames, notes in ((0.1, 9, 0), (0.4, 3, 1), (0.02, 9, 1)):
        trace = load(log, Config(frame_period_s=period_s))
        assert (len(trace), len(trace.notes), trace.period_s) == (frames, notes, period_s)
    assert load(log).period_s is None
    assert load(log, Config(lead_s=0.4)).period_s == pytest.approx(0.1)
    assert load(log, Config(move_energy_j_per_m=1), frame_period_s=0.2).period_s == 0.2


def test_later_places_come_from_all_rows_and_not_from_long_gaps(load):
    times_s = [0, 0.25, 0.5, 0.75, 1, 1.25, 9, 9.25]
    log = "t,id,x,y\n" + "".join(f"{t},a,{t**2 / 4},1\n" for t in times_s) + "0.15,b,3,3\n"
    trace = load(log, Config(lead_s=0.3), frame_period_s=0.5)
    assert trace.fix_times_s().tolist() == [0.2, 0.75, 1.25, 9.25]
    a_m = [0.5**2 / 4, (0.8 * 1**2 + 0.2 * 1.25**2) / 4]
    np.testing.assert_allclose(trace.arrived_m[:, 0], [a_m[0], np.nan, a_m[1], np.nan, np.nan])
