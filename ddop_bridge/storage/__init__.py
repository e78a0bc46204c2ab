"""The model: grammars, voters and settings in one versioned file."""

from contextlib import suppress
from pathlib import Path

MAGIC = b"\x89DDOP\r\n\x1a"  # like PNG's, it shows a copy that was made as text


def is_model_file(path: Path) -> bool:
    """Whether a file starts as a model does."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(len(MAGIC)) == MAGIC
    return False
