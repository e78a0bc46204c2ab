"""Output that grows on disk, an answer per input, and goes on where a killed run stopped.

Beside the output, NAME.partial has the answers so far. NAME.resume has a JSON header and then a
record for each answer: checksums of its input and of itself, a note, and its number of lines,
which version 1 leaves out since it is always 1. An answer counts only if its record and its
checksum are there, so a torn write costs that answer and nothing else.
"""

import json
import os
import re
import shutil
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from ddop_bridge.support.errors import InputError
from ddop_bridge.support.files import PathLike, atomic_write, take_permissions
from ddop_bridge.support.guard import descriptor_named

VERSION = 2

_RECORD = re.compile(
    rb"(?P<given>[0-9a-f]{8}) (?P<answer>[0-9a-f]{8}) (?P<note>\S+)( (?P<lines>\d{1,9}))?\n"
)


class GrowingOutput:
    def __init__(self, path: Path, lines: BinaryIO, records: BinaryIO, opening: bytes) -> None:
        self._path, self._lines, self._records, self._opening = path, lines, records, opening
        self.notes: Counter[str] = Counter()  # of the answers that an earlier run wrote

    def write(self, given: bytes, answer: bytes, note: str) -> None:
        """Add the whole lines that answer `given`. The note is one word."""
        self._lines.write(answer)
        self._lines.flush()
        sums, count = f"{zlib.crc32(given):08x} {zlib.crc32(answer):08x}", answer.count(b"\n")
        self._records.write(f"{sums} {note} {count}\n".encode())
        self._records.flush()

    def catch_up(
        self, identity: dict[str, Any], next_input: Callable[[], bytes | None],
        unstated: dict[str, Any] | None = None,
    ) -> None:  # fmt: skip
        """Check the earlier run against this one, and take the inputs that it has answered.

        A key that the earlier run's identity lacks is not compared, unless `unstated` has it.
        """
        header = {"version": VERSION, **json.loads(json.dumps(identity))}
        first = self._records.readline()
        kept_records = kept_lines = 0
        if first.endswith(b"\n"):
            self._check_header(first, header, unstated or {})
            kept_records = len(first)
            has_opening = self._lines.read(len(self._opening)) == self._opening
            for record in self._records if has_opening else ():
                if not (fields := _RECORD.fullmatch(record)):
                    break
                answer = b"".join(islice(self._lines, int(fields["lines"] or 1)))
                if int(fields["answer"], 16) != zlib.crc32(answer):
                    break
                given = next_input()
                if given is None or int(fields["given"], 16) != zlib.crc32(given):
                    raise self._refusal(f"other input at sentence {self.notes.total() + 1}")
                self.notes[fields["note"].decode(errors="replace")] += 1
                kept_records, kept_lines = kept_records + len(record), kept_lines + len(answer)
        self._lines.seek(0)
        self._lines.write(self._opening)
        kept_lines += len(self._opening)
        for stream, size in ((self._records, kept_records), (self._lines, kept_lines)):
            stream.seek(size)
            stream.truncate()
        if not kept_records:
            self._records.write(json.dumps(header).encode() + b"\n")
            self._records.flush()

    def _check_header(self, line: bytes, header: dict[str, Any], unstated: dict[str, Any]) -> None:
        try:
            earlier = unstated | dict(json.loads(line))
        except (ValueError, TypeError) as error:
            raise self._refusal("a damaged record") from error
        if earlier.pop("version", None) not in (1, VERSION):
            raise self._refusal("a record of a newer ddop-bridge")
        for name, value in header.items():
            if name in earlier and earlier[name] != value:
                raise self._refusal(f"a different {name.replace('_', ' ')}")

    def _refusal(self, what: str) -> InputError:
        advice = f"repeat its command, or delete {self._path.name}.resume to start again"
        return InputError(str(self._path), None, f"cannot resume a run with {what}; {advice}")


@contextmanager
def resumable_output(
    path: PathLike, opening: bytes = b"", closing: bytes = b""
) -> Iterator[GrowingOutput]:
    """Write an output so that a killed run can go on.

    `path` itself appears, atomically, only when the block ends without an error. The answers
    stand between `opening` and `closing`.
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
            yield GrowingOutput(target, lines, records, opening)
            lines.write(closing)
            lines.flush()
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
