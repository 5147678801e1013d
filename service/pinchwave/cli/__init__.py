"""The `pinchwave` command."""

import os
import sys

from pinchwave.cli.failure import INTERRUPTED


def main() -> None:
    # The matrices are tiny, and idle BLAS threads spin on the cores that frames need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from pinchwave.cli.commands import run

        run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
