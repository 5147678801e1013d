"""Headers and titles: as comments, with units, and as motion capture writes them."""

import re

import pytest

from pinchwave.lab.traces import TraceError
from tests.support.logs import by_user, loader, rows_of, text, timed, truth, walk

NUMBERED = {"time": "1", "id": "2", "x": "3", "y": "4"}


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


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
    ("t_ms,id,east_mm,north_mm,up_mm", ",", EAST),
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


def test_a_comment_on_the_axes_is_no_header(load):
    log = "# x, y, z in metres\n" + text(timed(walk(), 0.1)).replace(" ", ",")
    assert rows_of(load(log)) == truth(walk(), 0.1)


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
