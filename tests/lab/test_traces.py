"""Logs as people save them give the clean log's frames."""

import io
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pinchwave.lab.traces import TraceError
from pinchwave_client import Config
from tests.support.logs import loader

HEADER = "time,id,x,y,z\n"
BODY = """\
0.0,007,12.5,-3.25,1.0
0.0,jörg,30.0,4.0,1.5
0.5,jörg,30.5,4.125,1.5
2.0,007,13.0,-3.0,1.0
2.0,u2,0.75,0.5,0.0
2.0,u10,44.0,9.0,0.25
"""
CLEAN = HEADER + BODY
FRAMES = [
    (0.0, [("007", [12.5, -3.25, 1.0]), ("jörg", [30.0, 4.0, 1.5])]),
    (0.5, [("jörg", [30.5, 4.125, 1.5])]),
    (2.0, [("007", [13.0, -3.0, 1.0]), ("u2", [0.75, 0.5, 0.0]), ("u10", [44.0, 9.0, 0.25])]),
]
ROWS = [line.split(",") for line in BODY.splitlines()]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return loader(tmp_path_factory.mktemp("traces"))


def frames_of(trace):
    rows = trace.rows
    users = list(zip([rows.ids[u] for u in rows.users], rows.positions_m.tolist(), strict=True))
    return [(time_s, users[trace.span(n)]) for n, time_s in enumerate(trace.times_s)]


def table(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def with_times(*times):
    new = dict(zip(("0.0", "0.5", "2.0"), times, strict=True))
    return table([HEADER.strip().split(","), *([new[t], *rest] for t, *rest in ROWS)], ";")


def scaled(factor, form="{:g}".format):
    return [[t, name, *(form(float(v) * factor) for v in xyz)] for t, name, *xyz in ROWS]


EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    **{repr(s): CLEAN.replace(",", s) for s in (";", "\t", "|", " ", "   ", ", ", " ; ")},
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "titles": 'x y z by time\nHall "B, 2\norigin,0,0,0\n\n' + CLEAN,
    "title in a code page": "Büro\n".encode("cp1252") + CLEAN.encode(),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,,\n,,\n"),
    "comments": "```\n# " + HEADER + "# started\n" + BODY + "```\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "synonyms": "Timestamp (s), Tag ID ,POS_X,posY,Height\n" + BODY,
    "other order": table(row[::-1] for row in [HEADER.upper().strip().split(","), *ROWS]),
    "extra column": "note," + HEADER + table(['"a,\nb"', *row] for row in ROWS),
    "rows in any order": HEADER + table(ROWS[::-1]),
    "joined logs": CLEAN + "\ufeff" + CLEAN,
    "typography": CLEAN.replace("-", "\u2212").replace("44", "\uff14\uff14"),
    "id with debris": CLEAN.replace("ö", "o\u0308", 1).replace("007", "007\0", 1),
    "no header": BODY,
    "no header, title": "Hall B\n\n" + BODY,
    "no header, decimal commas": EUROPEAN.partition("\n")[2],
    "no header, blanks": BODY.replace(",", "  "),
    "no header, id first": table([name, t, *xyz] for t, name, *xyz in ROWS),
    "no header, time last": table([*rest, f"2024-01-31 10:00:0{t}"] for t, *rest in ROWS),
    "units in names": "t,id,x_mm,Y [mm],z (mm)\n" + table(scaled(1000)),
    "row of units": HEADER + "s,,cm,cm,cm\n" + table(scaled(100)),
    "thousands": "t;id;x_mm;y;z\n" + table(scaled(1000, "{:,.1f}".format), ";"),
    "blanks, dates": with_times(*(f"2024-01-31 10:00:0{t}" for t in (0, 0.5, 2))).replace(";", " "),
    "date column": "date," + HEADER + table(["31/01/2024", f"10:00:0{t}", *r] for t, *r in ROWS),
    "time in ms": with_times("100", "600", "2100").replace("time", "time_ms"),
}
TIMES = [
    ("1706695200.1", "1706695200.6", "1706695202.1"),
    ("1706695200100", "1706695200600", "1706695202100"),
    ("1706695200100000000", "1706695200600000000", "1706695202100000000"),
    ("2024-01-31 23:59:59", "2024-01-31T23:59:59.5", "2024-02-01 00:00:01"),
    ("2024-03-31T01:59:59+01:00", "2024-03-31T00:59:59.5Z", "2024-03-31T03:00:01+02:00"),
    ("01.02.2024 23:59:59", "01.02.2024 23:59:59,5", "02.02.2024 00:00:01"),
    ("1/31/2024 11:59:59 PM", "1/31/2024 11:59:59.5 PM", "2/1/2024 12:00:01 AM"),
    ("01/02/2024 9:00", "01/02/2024 9:00:00.5", "01/02/2024 9:00:02"),
    ("31-Jan-2024 10:00:00", "31-Jan-2024 10:00:00.5", "31-Jan-2024 10:00:02"),
    ("9:59:59", "9:59:59.5", "10:00:01"),
]


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_file(load, form):
    assert frames_of(load(FORMS[form])) == FRAMES


@pytest.mark.parametrize("times", TIMES, ids=lambda times: times[0])
def test_forms_of_time(load, times):
    assert frames_of(load(with_times(*times))) == FRAMES


def test_unit_origin_and_columns(load):
    rows = [[z, str(float(y) + 500), str(float(x) - 70), n, t] for t, n, x, y, z in scaled(100)]
    options = {"unit": "cm", "origin": (-70, 500, 0)}
    names = {"time": "WHEN", "id": "4", "x": "east", "y": "north", "z": "up"}
    numbers = {"time": "5", "id": "4", "x": "3", "y": "2", "z": "1"}
    headed = "up,north,east,who,when\n" + table(rows)
    assert frames_of(load(headed, columns=names, **options)) == FRAMES
    assert frames_of(load(table(rows), columns=numbers, **options)) == FRAMES


def test_one_user_on_the_floor(load):
    trace = load("t,x,y,z\n3,1,2,9\n4,5,6,9\n", columns={"id": "none", "z": "none"})
    assert frames_of(trace) == [(0, [("user", [1, 2, 0])]), (1, [("user", [5, 6, 0])])]


@pytest.mark.parametrize("header", ["", "time id x y"])
def test_numpy_savetxt(load, header):
    text = io.StringIO()
    np.savetxt(text, [[0, 1, 2.5, 3], [0, 2, 4, 5], [1, 1, 6, 7]], header=header)
    trace = load(text.getvalue())
    assert trace.starts.tolist() == [0, 2, 3]
    assert trace.rows.positions_m.tolist() == [[2.5, 3, 0], [4, 5, 0], [6, 7, 0]]


def test_a_period_keeps_each_users_last_row(load):
    log = "t,id,x,y\n0,a,1,0\n0.04,b,2,0\n0.09,a,3,0\n0.3,b,4,0\n0.7,a,5,0\n0.7,a,6,0\n"
    assert frames_of(load(log, frame_period_s=0.1)) == [
        (0.0, [("a", [3, 0, 0]), ("b", [2, 0, 0])]),
        (0.3, [("b", [4, 0, 0])]),
        (0.7, [("a", [6, 0, 0])]),
    ]


def test_rows_on_a_boundary_start_their_period(load):
    log = "t,id,x,y\n" + "".join(f"{1706695200 + n / 10:.1f},a,1,2\n" for n in range(2000))
    assert len(load(log, frame_period_s=0.1)) == 2000


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        (BODY, {}, "read as time, id, x, y, z"),
        ("Hall\n" + CLEAN, {}, "starts on line 2"),
        ("t,id,x,y,up\n" + BODY, {}, "not used: 'up'"),
        ("t,id,x,y\n0,a,1,2\n1,b,1,2\n", {}, "--frame-period"),
        ("t,id,x,y,z\n0,a,1,2,\n", {}, "z column is empty"),
        (CLEAN + "3,7,1,2,0\n", {}, "line 8: id is '7', .* '007' on line 2"),
        (CLEAN + "3,U2,1,2,0\n", {}, "line 8: id is 'U2', .* 'u2' on line 6"),
        (CLEAN + "3,u2,1,80,3\n", {"unit": "m"}, "line 8: .* 80 m from the guide"),
    ],
)
def test_what_is_assumed_is_said(load, content, options, note):
    (said,) = load(content, **options).notes
    assert re.search(note, said)


def test_a_clean_file_needs_no_notes(load):
    assert load(CLEAN).notes == []


REFUSALS = [
    ("", {}, "The file is empty"),
    (b"PK\x03\x04\x14\x00", {}, "workbook.*CSV"),
    ("Dear all,\nhere it is.\n", {}, "line 1: Found no table"),
    (HEADER, {}, "line 1: There are no rows"),
    ("a,b,c,d,e\n" + BODY, {}, "line 1: No column is called time.*--column time="),
    ("time,id,x,y,X\n" + BODY, {}, "line 1: Columns 3 and 5 .*--column x=3"),
    (CLEAN, {"columns": {"x": "east"}}, "line 1: There is no column 'east'"),
    (CLEAN, {"columns": {"x": "3", "y": "x"}}, "same column"),
    ("0,1.5,2.5,1\n1,1.6,2.5,1\n", {}, "line 1: There is no header.*--column"),
    ("1,0,5,5\n2,0,6,6\n1,1,5,5\n", {}, "line 3: There is no header.*--column"),
    ("".join(f"{n},{n + 9},5,1\n" for n in range(20)), {}, "line 1: There is no header"),
    ("0.0,a,n/a,n/a,1\n" + BODY, {}, "line 1: x is 'n/a'"),
    *((CLEAN + f"3,a,{x},1,1\n", {}, f"line 8: x is '{x}'") for x in ("NaN", "inf", "#N/A", "2 m")),
    (CLEAN + "3,a,1,1,\n", {}, "line 8: z is empty"),
    (CLEAN + "3,,1,1,1\n", {}, "line 8: id is empty"),
    (CLEAN + "1e300,a,1,1,1\n", {}, "line 8: time .* too large"),
    (CLEAN + "3,a,1,1\n", {}, "line 8: Expected 5 cells, but found 4"),
    (CLEAN + "3,a,1,5,2,5,0\n", {}, "line 8: .*decimal commas.*semicolons"),
    (CLEAN + '3,"a,1,1,1\n4,a,1,1,1\n', {}, "line 8: .*quotes"),
    (CLEAN + '3,"a,1,1,1\n4,a",1,1,1\n', {}, "line 8: .*stray quote"),
    (CLEAN + "6.5,Total,13,11,5\n", {}, "line 8: .*summary"),
    (CLEAN + "0.5,jörg,1,1,1\n", {}, "line 8: .* on line 4.*--frame-period"),
    (CLEAN.encode("cp1252"), {}, "line 3: .*encoding UTF-8"),
    (EUROPEAN + "3;a;1.5;1;1\n", {}, "line 8: x is '1.5', .*decimal comma"),
    ("t;id;x;y\n0;a;946;1\n1;a;1.995;2\n", {"unit": "mm"}, "line 3: .*decimals or thousands"),
    ("t;id;x;y\n900;a;1;1\n1,500;a;1;2\n", {}, "line 3: .*decimals or thousands"),
    (with_times("1/2/2024 9:00", "1/2/2024 9:01", "2/2/2024 9:00"), {}, "line 5: .*day and month"),
    (with_times("2024-01-31 09:00", "2024-02-30 09:00", "now"), {}, "line 4: time"),
    (with_times("2024-01-31 09:00", "2024-01-31 09:01", "now"), {}, "line 5: time"),
    (with_times("2024-01-31 09:00", "2024-01-31 09:01Z", "2024-01-31 09:02"), {}, "line 4: .*zone"),
    (with_times("23:59:58", "23:59:59", "00:00:01"), {}, "line 5: .*midnight"),
    (with_times("45322.41667", "45322.41668", "45322.41669"), {}, "line 2: .*count of days"),
    (HEADER + table(scaled(1000)), {}, "line 2: .*another unit: pass --unit mm\\."),
    (HEADER + table(scaled(1000)), {"unit": "m"}, "line 2: .*--unit mm"),
    (HEADER + table(scaled(100)), {}, "line 2: .*--unit cm"),
    (CLEAN, {"unit": "cm"}, "line 2: .*--unit m\\."),
    (CLEAN, {"origin": (-5e5, -6e6, 0)}, "line 2: .*--origin"),
    (CLEAN + "3,a,1,80,3\n", {}, "line 8: .*80 m from the guide. Most rows are near"),
    ("t,id,x_cm,y,z\n" + BODY, {"unit": "mm"}, "in cm by the header. Leave out --unit mm"),
    ("t,id,x (ft),y,z\n" + BODY, {}, "in ft by the header. Convert"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_refusals_give_the_line_and_the_cure(load, content, options, message):
    with pytest.raises(TraceError, match=message):
        load(content, **options)


def test_a_long_guide_reaches_further(load):
    trace = load(HEADER + table(scaled(10)), Config(length_m=500))
    assert trace.rows.positions_m.max() == 440


def test_lines_stay_right_after_blank_and_broken_lines(load):
    draw = random.Random(1).choice
    rows = [f"{n},a,1,2," + draw(["\n", "\n\n", '"x\ny"\n', "\n# c\n"]) for n in range(3000)]
    above = "Title\n\ntime,id,x,y,note\n" + "".join(rows)
    with pytest.raises(TraceError, match=f"^line {len(above.splitlines()) + 1}: y is 'oops'"):
        load(above + "3000,a,1,oops,\n3001,a,1,2,\n")


@settings(max_examples=300)
@given(
    st.sampled_from([form for form in FORMS.values() if isinstance(form, str)]),
    st.integers(0, 200),
    st.integers(0, 30),
    st.text(',;\t "\n#.:-e019T\0²', max_size=5),
)
def test_damage_gives_frames_or_a_message(load, text, at, cut, debris):
    try:
        trace = load(text[:at] + debris + text[at + cut :])
    except TraceError:
        return
    assert np.isfinite(trace.rows.positions_m).all()
    assert (np.diff(trace.times_s) > 0).all()
