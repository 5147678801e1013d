"""Logs that could be read in two ways give the right rows, or a refusal with the cure."""

import gzip
import re
from itertools import product

import numpy as np
import pytest

from pinchwave.lab.traces import TraceError
from pinchwave_client import Config
from tests.support.logs import about, loader, rows_of

HEADER = "time id x y z\n"
NUMBERED = {"time": "1", "id": "2", "x": "3", "y": "4"}


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def walk(users=3, frames=8, seed=0, step_m=0.12):
    """(frame, id, x, y, z) in order of frames."""
    random = np.random.default_rng(seed)
    starts_m, headings = random.uniform([5, -5], [40, 5], (users, 2)), random.uniform(0, 7, users)
    steps_m = step_m * np.column_stack([np.cos(headings), np.sin(headings)])
    return [
        (n, k + 1, *(starts_m[k] + n * steps_m[k]).round(2).tolist(), 1.5)
        for n in range(frames)
        for k in range(users)
    ]


def text(rows, form="{0} {1} {2} {3} {4}"):
    return "".join(form.format(*row) + "\n" for row in rows)


def truth(rows, period_s, alone=False):
    return about([n * period_s, "user" if alone else str(k), *xyz] for n, k, *xyz in rows)


def timed(rows, step, start=0, scale=1):
    return [(round(start + n * step, 6), k, *(round(v * scale, 6) for v in p)) for n, k, *p in rows]


def by_user(rows):
    return sorted(rows, key=lambda row: row[1])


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


IN_MM = timed(walk(), 100, scale=1000)
EAST = {"x": "east", "y": "north"}
HEADERS = [
    ("# clock[ms] badge east[mm] north[mm] z[mm]", " ", NUMBERED),
    ("#clock[ms] badge east[mm] north[mm] z[mm]", " ", NUMBERED),
    ("% clock [ms] badge east [mm] north [mm] z [mm]", " ", NUMBERED),
    ("clock (ms) badge east (mm) north (mm) z (mm)", " ", NUMBERED),
    ("# when/ms badge east/mm north/mm z/mm\n# logged in hall B 2", " ", NUMBERED),
    ("# when_ms, badge, east_mm, north_mm, z_mm", " ", NUMBERED),
    ("# when_ms,badge,east_mm,north_mm,z_mm", ",", NUMBERED),
    ("when,badge,east,north,z\nms,,mm,mm,mm", ",", NUMBERED),
    ("Version,1.2,Rate,10,Frames,8\nwhen_ms,badge,east_mm,north_mm,z", ",", NUMBERED),
    ("# hall B\n# t/ms id x/mm y/mm z/mm", "\t", {}),
    ("## columns: t_ms id x_mm y_mm z_mm", " ", {}),
    ("// timeMs, id, xMm, yMm, zMm", ",", {}),
    ("# t id x y z\n# ms - mm mm mm", " ", {}),
    ("# units: mm\nTime (ms since boot);ID;X;Y;Z", ";", {}),
    ("t_ms,id,tx [mm] raw,ty [mm] raw,tz [mm] raw", ",", {}),
    ("t_ms,id,East (mm),North (mm),z (mm)", ",", EAST),
    ("t_ms,id,east_mm,north_mm,z_mm", ",", EAST),
    ("# t_ms id east[mm] north[mm] z[mm]", " ", EAST),
    ("when [ms],who,x_mm,y_mm,z_mm", ",", {"time": "when", "id": "who"}),
]


@pytest.mark.parametrize(("header", "separator", "columns"), HEADERS)
def test_a_header_keeps_its_units_and_its_z(load, header, separator, columns):
    log = f"{header}\n" + text(IN_MM).replace(" ", separator)
    assert rows_of(load(log, columns=columns)) == truth(walk(), 0.1)


def test_a_comment_as_wide_as_a_row_is_neither_header_nor_row(load):
    body = text(timed(walk(), 0.1)).replace("\n", "\n# a new lap starts\n", 1)
    for columns in ({}, NUMBERED | {"z": "5"}):
        log = "# all times in s too\n" + body
        assert rows_of(load(log, columns=columns)) == truth(walk(), 0.1)


def test_pedestrian_data_gives_its_own_frame_rate(load):
    body = text(by_user(timed(walk(), 1, 40, scale=100)), "{1}\t{0}\t{2}\t{3}\t{4}")
    for title in ("# framerate: 16 fps\n# id frame x/cm y/cm z/cm", "#unit: cm\n#framerate: 16.00"):
        assert rows_of(load(f"{title}\n{body}")) == truth(walk(), 1 / 16)


ALONE = walk(users=1)
MOTIVE = """\
Format Version,1.23,Capture Frame Rate,240.0,Export Frame Rate,120.0,Length Units,Millimeters

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body
,ID,1,1,1,1,1,1,1
,,Rotation,Rotation,Rotation,Position,Position,Position,Mean Marker Error
Frame,Time (Seconds),X,Y,Z,X,Y,Z,
""" + "".join(
    f"{n},{n / 120:.6f},1,2,3,{y * 1000:g},{z * 1000:g},{x * 1000:g},0.1\n"
    if n != 2
    else "2,0.016667,,,,,,,\n"
    for n, _, x, y, z in ALONE
)


def test_motive_asks_which_axis_is_up(load):
    with pytest.raises(TraceError, match="if Z is up") as refusal:
        load(MOTIVE)
    y_up = dict(re.findall(r"--column (\w)=(\d)", str(refusal.value).partition("Z is up")[2]))
    for columns in (y_up, y_up | {"time": "1", "id": "none"}):
        trace = load(MOTIVE, columns=columns)
        assert rows_of(trace) == truth(ALONE[:2] + ALONE[3:], 1 / 120, alone=True)
        assert "left out: 1, from line 9" in " ".join(trace.notes)


def test_vicon(load):
    title = "Objects\n50\n,,Global Angle a:a,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n"
    log = (
        title
        + ",,rad,rad,rad,mm,mm,mm\n"
        + text(timed(ALONE, 1, 1, 1000), "{0},0,1,2,3,{2},{3},{4}")
    )
    assert rows_of(load(log)) == truth(ALONE, 0.02, alone=True)
    markers = log.replace("RX,RY,RZ,TX,TY,TZ", "X,Y,Z,X,Y,Z").replace("rad", "mm")
    with pytest.raises(TraceError, match=r"--column x=3.*columns 6"):
        load(markers)
    assert rows_of(load(markers, columns={"x": "6", "y": "7"})) == truth(ALONE, 0.02, alone=True)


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
