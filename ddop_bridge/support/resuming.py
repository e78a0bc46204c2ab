"""Output that grows on disk, a line per input, and goes on where a killed run stopped.

Beside the output, NAME.partial has the lines so far. NAME.resume has a JSON header and then a
record for each line: checksums of its input and of itself, and a note. A line counts only if
its record and its checksum are there, so a torn write costs that line and nothing else.
"""

import json
import os
import shutil
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ddop_bridge.support.errors import InputError
from ddop_bridge.support.files import PathLike, atomic_write, take_permissions
from ddop_bridge.support.guard import descriptor_named

VERSION = 1


class GrowingOutput:
    def __init__(self, path: Path, lines: BinaryIO, records: BinaryIO) -> None:
        self._path, self._lines, self._records = path, lines, records
        self.notes: Counter[str] = Counter()  # of the lines that an earlier run wrote

    def write(self, given: bytes, line: bytes, note: str) -> None:
        """Add the line that answers `given`. The note is one word."""
        self._lines.write(line)
        self._lines.flush()
        self._records.write(f"{zlib.crc32(given):08x} {zlib.crc32(line):08x} {note}\n".encode())
        self._records.flush()

    def catch_up(self, identity: dict[str, Any], next_input: Callable[[], bytes | None]) -> None:
        """Check the earlier run against this one, and take the inputs that it has answered."""
        header = {"version": VERSION, **json.loads(json.dumps(identity))}
        first = self._records.readline()
        kept_records = kept_lines = 0
        if first.endswith(b"\n"):
            self._check_header(first, header)
            kept_records = len(first)
            for record, line in zip(self._records, self._lines, strict=False):
                fields = record.split()
                if not record.endswith(b"\n") or fields[1:-1] != [b"%08x" % zlib.crc32(line)]:
                    break
                given = next_input()
                if given is None or fields[0] != b"%08x" % zlib.crc32(given):
                    raise self._refusal(f"other input at sentence {self.notes.total() + 1}")
                self.notes[fields[2].decode(errors="replace")] += 1
                kept_records, kept_lines = kept_records + len(record), kept_lines + len(line)
        for stream, size in ((self._records, kept_records), (self._lines, kept_lines)):
            stream.seek(size)
            stream.truncate()
        if not kept_records:
            self._records.write(json.dumps(header).encode() + b"\n")
            self._records.flush()

    def _check_header(self, line: bytes, header: dict[str, Any]) -> None:
        try:
            earlier = dict(json.loads(line))
        except (ValueError, TypeError) as error:
            raise self._refusal("a damaged record") from error
        if earlier.get("version") != VERSION:
            raise self._refusal("a record of a newer ddop-bridge")
        for name, value in header.items():
            if name in earlier and earlier[name] != value:
                raise self._refusal(f"a different {name.replace('_', ' ')}")

    def _refusal(self, what: str) -> InputError:
        advice = f"repeat its command, or delete {self._path.name}.resume to start again"
        return InputError(str(self._path), None, f"cannot resume a run with {what}; {advice}")


@contextmanager
def resumable_output(path: PathLike) -> Iterator[GrowingOutput]:
    """Write an output so that a killed run can go on.

    `path` itself appears, atomically, only when the block ends without an error.
    """
    target = Path(path)
    if descriptor_named(path) is not None or (target.exists() and not target.is_file()):
        raise InputError(str(path), None, "cannot resume: it is not a regular file")
    partial, journal = (Path(f"{target}.{suffix}") for suffix in ("partial", "resume"))
    try:
        with ExitStack() as stack:
            lines, records = (
                stack.enter_context(_opened(file, target)) for file in (partial, journal)
            )
            _lock(records, target)
            yield GrowingOutput(target, lines, records)
            os.fsync(lines.fileno())
    except OSError as error:
        if error.filename not in (None, str(partial), str(journal)):
            raise
        cause = f"cannot write: {error.strerror}; the same command goes on where this one stopped"
        raise InputError(str(path), None, cause) from error
    if target.is_symlink():  # which must stay one, and may lead to another disk
        with partial.open("rb") as done, atomic_write(target) as stream:
            shutil.copyfileobj(done, stream)
        partial.unlink()
    else:
        partial.replace(target)
    journal.unlink()


def _opened(path: Path, target: Path) -> BinaryIO:
    if path.is_symlink() or (path.exists() and (not path.is_file() or path.stat().st_nlink > 1)):
        raise InputError(str(path), None, "cannot resume: it is a link, or not a regular file")
    path.touch()
    take_permissions(target, path)
    return path.open("r+b")


def _lock(records: BinaryIO, target: Path) -> None:
    if os.name == "posix":
        import fcntl

        try:
            fcntl.flock(records, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(str(target), None, "another run is writing it") from error
