"""Tries a copy that is installed in another environment. `.ci/run` gives the path."""

import os
import re
import sys
import tempfile
from pathlib import Path

from tests.support.model import drops
from tests.support.server import Server


def check(environment):
    for package in ("pinchwave", "pinchwave_client"):
        assert list(environment.glob(f"lib/*/site-packages/{package}/py.typed"))
    command = [environment / "bin" / "pinchwave"]
    with Server("sqlite:///installed.db", program=command) as server, server.client() as client:
        system = client.system("ap")
        system.frames(drops(0, 10))
        assert system.static_update().status == "applied"
        for page in ("/", "/docs"):
            assets = re.findall(r'(?:src|href)="([^"#]+)"', server.http.get(page).text)
            assert assets
            assert all(server.http.get(asset).is_success for asset in assets)
    print(f"The copy in {environment} serves.")


if __name__ == "__main__":
    installed = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as elsewhere:
        os.chdir(elsewhere)
        check(installed)
