"""`--config FILE`."""

from pathlib import Path

from pinchwave.cli.failure import fail
from pinchwave.control import json_text
from pinchwave_client import Config, InvalidInputError


def read_config(path: Path | None) -> Config:
    """The config in a JSON file, or the defaults. `model_fields_set` tells what the file gave."""
    if path is None:
        return Config()
    try:
        return Config._parse(json_text.decode(path.read_bytes(), "The file"))
    except OSError as failure:
        fail(f"Cannot read {path}: {failure.strerror}.")
    except InvalidInputError as error:
        fail(f"{path}: {error.detail}")
