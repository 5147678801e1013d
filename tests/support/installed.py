"""Tries a copy that is installed in another environment. `.ci/installs` gives the path."""

import os
import re
import subprocess
import sys
import tempfile
from importlib.metadata import distributions
from pathlib import Path

from packaging.requirements import Requirement

from tests.support.model import drops
from tests.support.server import Server

CLIENT_PROGRAM = """
import sys, pinchwave_client
assert pinchwave_client.__file__.startswith(sys.prefix)
with pinchwave_client.Client(sys.argv[1]) as client:
    print(client.system("ap").frame([[12, 3]]).status)
"""


def check_client(environment):
    (site,) = environment.glob("lib/*/site-packages")
    (client,) = distributions(name="pinchwave-client", path=[str(site)])
    assert {Requirement(text).name for text in client.requires} == {"httpx", "pydantic"}
    assert (site / "pinchwave_client" / "py.typed").exists()
    assert not [name for name in ("pinchwave", "numpy") if (site / name).exists()]
    with Server("sqlite:///installed.db") as server:
        command = [environment / "bin" / "python", "-I", "-c", CLIENT_PROGRAM, server.url]
        assert subprocess.check_output(command, text=True) == "ok\n"


def check_files(environment):
    for package in ("pinchwave", "pinchwave_client"):
        assert list(environment.glob(f"lib/*/site-packages/{package}/py.typed"))


def check_service(environment):
    check_files(environment)
    command = [environment / "bin" / "pinchwave"]
    server = Server("sqlite:///installed.db", program=command, env={"PYTHONPATH": ""})
    with server, server.client() as client:
        system = client.system("ap")
        system.frames(drops(0, 10))
        assert system.static_update().status == "applied"
        for page in ("/", "/docs"):
            assets = re.findall(r'(?:src|href)="([^"#]+)"', server.http.get(page).text)
            assert assets
            assert all(server.http.get(asset).is_success for asset in assets)


if __name__ == "__main__":
    part, installed = sys.argv[1], Path(sys.argv[2]).absolute()
    with tempfile.TemporaryDirectory() as elsewhere:
        os.chdir(elsewhere)
        {"client": check_client, "files": check_files, "service": check_service}[part](installed)
    print(f"{installed.name}: checked the {part}.")
