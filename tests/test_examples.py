import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.server import Server, clean_environment

EXAMPLES = Path(__file__).parents[1] / "examples"
# With the characters that a shell, or curl's own quoting, would spoil.
KEY = "ex\"am\\ple'$key%s"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Server(f"sqlite:///{tmp_path_factory.mktemp('examples')}/db", api_key=KEY) as running:
        yield running


@pytest.fixture
def client(keyed):
    with keyed.client() as connected:
        yield connected


def python(name, *arguments):
    return [sys.executable, EXAMPLES / name, *arguments]


@pytest.fixture
def octave(program):
    program("curl")
    start = [program("octave-cli", "octave"), "--norc", "--no-history", "--path", EXAMPLES]
    return lambda call: [*start, "--eval", call]


def run(command, url="", key=KEY, code=0):
    environment = clean_environment(PINCHWAVE_URL=url, PINCHWAVE_API_KEY=key)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=180)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr if code else done.stdout


def numbers(line):
    return [float(text) for text in re.findall(r"\d+\.?\d*", line)]


def test_the_controller_drives_what_the_server_decided(keyed, client):
    output = run(python("controller_loop.py", keyed.url, "--frames", "3"))
    output += run(python("controller_loop.py", "--frames", "2"), url=keyed.url)

    window = client.system("controller-example").window()
    assert [sample.frame for sample in window] == [1, 2, 3, 4, 5]
    for line, sample in zip(output.splitlines(), window, strict=True):
        frame, version, efficiency, power_mw, *positions_m = numbers(line)
        assert (frame, version) == (sample.frame, 1)
        assert efficiency == round(sample.decision.energy_efficiency)
        assert power_mw == pytest.approx(1000 * sum(sample.decision.powers_w), abs=0.01)
        assert positions_m == pytest.approx(sample.decision.positions_m[0], abs=1e-4)


def test_the_controller_goes_on_while_its_server_is_away(tmp_path):
    with Server(f"sqlite:///{tmp_path}/db") as server:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = python("controller_loop.py", server.url, "--frames", "100")
        with subprocess.Popen(command, env=clean_environment(), **pipes) as controller:
            try:
                assert controller.stdout.readline().startswith("frame 1:")
                server.kill()
                for _ in range(2):
                    assert controller.stderr.readline().startswith("Keeping the last decision.")
            finally:
                controller.kill()


def test_the_simulator_gives_one_result_in_process_and_on_a_server(keyed, client):
    output = run(python("simulator.py"))
    rows = {line.split()[0]: numbers(line) for line in output.splitlines()[1:]}
    assert 1300 < rows["static"][1] < 1700
    assert 3100 < rows["dynamic"][1] < 3700
    assert 4400 < rows["dynamic_per_slot"][1] < 5000
    assert all(after > 1.05 * before for before, after in rows.values())

    assert run(python("simulator.py", keyed.url)) == output
    assert not [system for system in client.systems() if system.name.startswith("simulator")]


def test_octave_prints_what_the_server_decided(keyed, client, octave):
    for output in (
        run(octave(f"over_http('{keyed.url}/')")),
        run(octave("over_http"), url=keyed.url),
    ):
        assert "Static update applied" in output
        (frames, mean), (before, after), *frame = map(numbers, output.splitlines())
        assert frames == 20
        assert 2000 < mean < 2700
        assert after > 1.2 * before

    system = client.system("matlab-example")
    last = system.window()[-1]
    assert (last.frame, last.users_m) == (42, [[12, -3.5], [31.2, 4]])
    decision = last.decision
    assert last.snr_db == [pytest.approx(10 * np.log10(decision.snr[0]) - 3), None]
    powers_mw = 1000 * np.array(decision.powers_w)
    expected = decision.positions_m[0], powers_mw, decision.rates, last.snr_db[:1]
    in_hall = client.system("matlab-hall").window()[-1].decision
    predicted_x_m = [x_m for x_m, _, _ in in_hall.predicted_users_m]
    assert predicted_x_m == pytest.approx([13.4, 16.6, 30], abs=0.05)
    expected += in_hall.slots, predicted_x_m, [in_hall.travel_m]
    for printed, values in zip(frame, expected, strict=True):
        assert printed == pytest.approx(values, abs=1e-4)


@pytest.mark.parametrize("name", ["controller_loop.py", "simulator.py"])
def test_python_explains_a_wrong_key(keyed, name):
    assert "API key" in run(python(name), url=keyed.url, key="wrong", code=1)


def test_octave_explains_a_missing_key(keyed, octave):
    assert "API key" in run(octave("over_http"), url=keyed.url, key="", code=1)
