from contextlib import ExitStack, closing

import pytest

from pinchwave.control.controller import Controller
from pinchwave.store.database import Database


@pytest.fixture
def opened(database_url):
    """Opens controllers on one database. Each stands for a process."""
    with ExitStack() as stack:
        yield lambda **o: stack.enter_context(closing(Controller(Database(database_url), **o)))
