import os

import pytest

from tests.support.server import Server


@pytest.fixture
def sqlite_server(tmp_path):
    with Server(f"sqlite:///{tmp_path}/a.db") as running:
        yield running


@pytest.fixture
def nginx(program, monkeypatch):
    monkeypatch.setenv("PATH", "/usr/sbin", prepend=os.pathsep)
    return program("nginx")
