"""What simulators write.

In cases/logs/simulated, ns-3 3.37 wrote walk.mob and read walk.tcl. Each CSV file has the positions
that it held meanwhile. SUMO 1.15 wrote fcd.xml.
"""

import gzip
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pinchwave.lab.traces import TraceError
from pinchwave_client import Config
from tests.support.logs import LOGS, about, loader, rows_of

NS2, NS3, BONN, SUMO = (
    (LOGS / name).read_text()
    for name in ("ns2.tcl", "ns3.mob", "bonnmotion.movements", "sumo_fcd.xml")
)
START = "$node_(0) set X_ 0\n$node_(0) set Y_ 1\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return loader(tmp_path_factory.mktemp("simulators"))


def simulated(name):
    return (LOGS / "simulated" / name).read_text()


@pytest.mark.parametrize(("name", "tolerance_m"), [("walk.mob", 3e-3), ("walk.tcl", 1e-4)])
def test_nodes_are_where_ns3_had_them(load, name, tolerance_m):
    rows = rows_of(load(simulated(name), frame_period_s=1))
    assert len(rows) > 50
    assert rows == about(rows_of(load(simulated(f"{name}.csv")))[: len(rows)], tolerance_m)


def test_sumo_with_a_rider_clock_times_and_a_shared_id(load):
    trace = load(gzip.compress(simulated("fcd.xml").encode()))
    assert trace.rows.ids == ["person 0", "person rider", "vehicle 0"]
    assert trace.times_s.tolist() == [0, 1, 2, 3]
    _, rider, vehicle = rows_of(trace)[-3:]
    assert rider[2:] == vehicle[2:]


@pytest.mark.parametrize(
    ("content", "x_m"),
    [
        (START + '$ns_ at 1 "$node_(0) setdest 6 1 2"\n', [0, 0, 2, 4, 6]),
        (
            START + '$ns_ at 2 "$node_(0) setdest 0 1 1"\n$ns_ at 0 "$node_(0) setdest 9 1 1"\n',
            [0, 1, 2, 1, 0],
        ),
        (
            START + '$ns_ at 0 "$node_(0) setdest 9 1 1"\n$ns_ at 2 "$node_(0) set X_ 7";\n',
            [0, 1, 7],
        ),
        ("#\n" + START + '$god_ set-dist 0 1 2\n$ns_ at 9 "$god_ set-dist 0 1 1"\n', [0]),
        ("now=+0s node=0 pos=0:1:0 vel=1:0:0\nnow=+2000ms node=0 pos=7:1:0 vel=0:0:0\n", [0, 1, 7]),
        (
            "now=0.0ns node=0 pos=0:1:0 vel=1:0:0\nnow=+2e+09ns node=1 pos=7:1:0 vel=0:0:0\n",
            [0, 1, 2, 7],
        ),
        ("0 0 1 2.0 1E1 1\n0 4 4\n", [0, 4, 5, 4, 10, 4]),
        ("#3D\n0 0 1 1 1 2 1 1 2 3 4 1\n", [0, 2, 3]),
    ],
)
def test_legs(load, content, x_m):
    assert load(content, frame_period_s=1).rows.positions_m[:, 0].tolist() == pytest.approx(x_m)


def test_bonnmotion_as_it_saves_itself(load):
    packed = gzip.compress(b"#3D\n0.0 1.0 2.0 0.0 0.3 4.0 2.0 1.5\n")
    trace = load(packed, Config(frame_period_s=0.1), "a.movements.gz", origin=(1, 2, 0))
    assert rows_of(trace) == about([n / 10, "0", n, 0, n / 2] for n in range(4))


def test_sumo_is_streamed(load):
    step = '<timestep time="{0}"><person id="a" x="1" y="2" z="1" edge="{1}"/></timestep>\n'
    steps = "".join(step.format(n, "e" * 5000) for n in range(2000))
    content = f"<fcd-export>{steps}</fcd-export>".encode()
    tracemalloc.start()
    try:
        trace = load(content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert rows_of(trace)[-1] == [1999, "a", 1, 2, 1]
    assert peak < len(content) / 3


EACH_SECOND = {"frame_period_s": 1}
IN_DEGREES = '<timestep time="{0}"><person id="a" x="13.40000{0}" y="5.2" speed="1"/></timestep>'
REFUSALS = [
    *((content, {}, "waypoints.*--frame-period") for content in (NS2, NS3, BONN)),
    (NS3 + NS3, EACH_SECOND, "line 7: .*restarts"),
    (NS2 + NS2.replace("5.0", "7.0"), EACH_SECOND, "line 11: .*restarts"),
    (SUMO + SUMO, {}, "line 20: .*restarts"),
    (SUMO.replace('"2.00"', '"0.00"'), {}, "line 11: .*restarts"),
    (NS3 + "now=+4e+09ns node=1 pos=14.4", EACH_SECOND, "line 7: Expected now="),
    (NS2 + "$node_($i) set X_ [expr $i*5]\n", EACH_SECOND, "line 11: .*Tcl is not run"),
    (NS2 + '$ns_ at 4 "$node_(2) setdest 1 1 1"\n', EACH_SECOND, r"line 11: \$node_\(2\) has no"),
    (START + '$ns_ at 0 "$node_(0) setdest 9 1 1e-9"\n', EACH_SECOND, "line 3: .*longer --frame"),
    (BONN + "0 1 1 2 1\n", {"name": "a.movements"} | EACH_SECOND, "line 3: Expected waypoints"),
    (NS3, {"unit": "mm"}, "Leave out --unit"),
    (SUMO, {"frame_rate_hz": 5}, "Leave out --frame-rate"),
    (SUMO.replace("26.0", "2600"), {}, "line 4: .*--origin"),
    (SUMO.replace(' y="0.58"', ""), {}, "line 8: This person has no 'y'"),
    (SUMO.replace("26.0", "nan"), {}, "line 4: 'nan' must be a number"),
    (SUMO.replace("p1", "é").encode("cp1252"), {}, "line 5: .*UTF-8"),
    (SUMO[:-30], {}, "damaged.*stopped early"),
    (SUMO.replace("<fcd", '<!DOCTYPE a [<!ENTITY e "1">]><fcd'), {}, "line 2: .*entities"),
    (SUMO.replace("26.0", "&e;"), {}, "line 4: .*undefined entity"),
    (SUMO.replace("<fcd", '<!-- <fcd-output.geo value="true"/> --><fcd'), {}, "longitudes"),
    (f"<fcd-export>{''.join(map(IN_DEGREES.format, range(3)))}</fcd-export>", {}, "degrees"),
    ('<?xml version="1.0"?><routes/>', {}, "'routes'.*--fcd-output"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_refusals(load, content, options, message):
    with pytest.raises(TraceError, match=message):
        load(content, **options)


@settings(max_examples=200)
@given(
    st.sampled_from([NS2, NS3, BONN, SUMO]),
    st.integers(0, 400),
    st.integers(0, 30),
    st.text(' "\n#.:-$<&019\0', max_size=3),
)
def test_damage_gives_frames_or_a_message(load, text, at, cut, debris):
    try:
        trace = load(text[:at] + debris + text[at + cut :], **EACH_SECOND)
    except TraceError:
        return
    assert abs(trace.rows.positions_m).max() < 1000
    assert trace.times_s[0] == 0
