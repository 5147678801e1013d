"""Another program in the database."""

import sqlite3
from contextlib import closing, contextmanager

import psycopg


@contextmanager
def write_lock(database_url):
    """Keeps writers out, and lets readers in."""
    if database_url.startswith("sqlite"):
        other, sql = sqlite3.connect(database_url.removeprefix("sqlite:///")), "BEGIN IMMEDIATE"
    else:
        other, sql = psycopg.connect(database_url), "LOCK systems, write_probe IN EXCLUSIVE MODE"
    with closing(other):
        other.execute(sql)
        yield
