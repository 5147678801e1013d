"""A PostgreSQL of the tests' own, which listens on a socket in a temporary folder."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psutil
import psycopg

from tests.support.server import frozen

# Debian keeps the server's programs off PATH.
PG_CTL_NAMES = ("pg_ctl", *map(str, Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")))


class Postgres:
    def __init__(self, pg_ctl=None):
        pg_ctl = pg_ctl or next(filter(None, map(shutil.which, PG_CTL_NAMES)))
        self.programs = Path(pg_ctl).resolve().parent
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None

    def __enter__(self):
        # Not under pytest's folder, which another user cannot enter.
        self._folder = Path(tempfile.mkdtemp(prefix="pinchwave-pg-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        self._control("initdb", "-o", "-U postgres -A trust -E UTF8 --no-locale --no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            shutil.rmtree(self._folder)

    def _control(self, *arguments):
        command = [self.programs / "pg_ctl", "--silent", "-D", self._folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, check=True)

    def start(self):
        # With fsync, stopping would wait for every test database to reach the disk.
        options = f"-h '' -k {self._folder} -c fsync=off"
        self._control("start", "-l", self._folder / "log", "-o", options)

    def stop(self):
        self._control("stop", "-m", "fast")

    @contextmanager
    def frozen(self):
        pid = (self._folder / "data" / "postmaster.pid").read_text().split()[0]
        postmaster = psutil.Process(int(pid))
        with frozen(postmaster), frozen(*postmaster.children()):
            yield

    def _url(self, database):
        return f"postgresql://postgres@/{database}?host={quote(str(self._folder))}"

    def new_database(self, encoding=None):
        name = f"test_{uuid.uuid4().hex}"
        options = f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options if encoding else ''}")
        return self._url(name)
