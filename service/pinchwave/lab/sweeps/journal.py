"""The resume file: a line of settings, then a line for each finished trial."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from pinchwave.lab.sweeps.scores import Score
from pinchwave_client import ConflictError
from pinchwave_client.wire.errors import invalid_field

FORMAT = 1
NAME = "journal.jsonl"
_ENTRY = TypeAdapter(tuple[int, list[Score]])
_ELSEWHERE = "Choose another output folder, or delete this one."


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turns the file system's errors into ours."""
    try:
        yield
    except OSError as failure:
        message = f"Cannot write to {failure.filename or folder}: {failure.strerror}."
        raise invalid_field("out", message) from None


class Journal:
    """Only ever appended to, so a run that is killed loses at most its last line."""

    def __init__(self, folder: Path, settings: Mapping[str, object], results: Sequence[str]):
        """`results` names the files that the run will write beside the journal."""
        self._folder, self._path, self._results = folder, folder / NAME, results
        header = {"format": FORMAT, "version": version("pinchwave"), **settings}
        self._header = json.dumps(header).encode() + b"\n"

    def read(self) -> dict[int, list[Score]]:
        """The finished trials, by index. Raises ConflictError if the folder is another run's."""
        first, *lines = self._content().splitlines(keepends=True) or [b""]
        if first != self._header:
            self._check_unused(first)
        finished = {}
        for line in lines:
            with suppress(ValidationError):  # A torn line: its trial runs again.
                index, scores = _ENTRY.validate_json(line)
                finished[index] = scores
        return finished

    def begin(self) -> None:
        self.read()  # Another run may have taken the folder meanwhile.
        content = self._content()
        with writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            for path in filter(Path.exists, map(self._folder.joinpath, self._results)):
                path.open("ab").close()
        if len(content) < len(self._header):
            self._append(self._header[len(content) :])
        else:
            self._append(b"" if content.endswith(b"\n") else b"\n")

    def add(self, index: int, scores: list[Score]) -> None:
        self._append(_ENTRY.dump_json((index, scores)) + b"\n")

    def _append(self, data: bytes) -> None:
        with writing(self._folder), self._path.open("ab") as file:
            file.write(data)

    def _content(self) -> bytes:
        with writing(self._folder), suppress(FileNotFoundError):
            return self._path.read_bytes()
        return b""

    def _check_unused(self, first_line: bytes) -> None:
        if not self._header.startswith(first_line):
            raise ConflictError(self._mismatch(first_line), code="settings_differ")
        for path in filter(Path.exists, map(self._folder.joinpath, self._results)):
            raise ConflictError(f"{path} exists, and no journal says what made it. {_ELSEWHERE}")

    def _mismatch(self, first_line: bytes) -> str:
        try:
            theirs = json.loads(first_line)
            their_format = theirs["format"]
        except (ValueError, TypeError, KeyError):
            return f"{self._path} is damaged, or is not a sweep's journal. {_ELSEWHERE}"
        if their_format != FORMAT:
            return (
                f"{self._path} has format {their_format}, and this Pinchwave reads format "
                f"{FORMAT}. Resume with the version that wrote it. {_ELSEWHERE}"
            )
        differing = [
            name
            for name, ours in json.loads(self._header).items()
            if json.dumps(ours) != json.dumps(theirs.get(name))
        ]
        return (
            f"{self._folder} holds a run with other settings ({', '.join(differing)}). To resume "
            f"it, use those on the first line of {NAME}. Or else: {_ELSEWHERE.lower()}"
        )
