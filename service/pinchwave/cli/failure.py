"""How a command gives up."""

import sys
from typing import NoReturn

INTERRUPTED = 130  # The shell's exit code for Ctrl-C.


def fail(message: str) -> NoReturn:
    """Prints the cause on standard error, as plain text, and exits with 1."""
    sys.exit(f"Error: {message}")
