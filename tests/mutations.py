"""Seeded damage to a sample file. DDOP_MUTATIONS sets how many copies each test tries."""

import os
import random
import re

from click.testing import CliRunner

from ddop_bridge.cli.main import ddop

ROUNDS = int(os.environ.get("DDOP_MUTATIONS", "40"))
_PIECES = [
    *(bytes([byte]) for byte in b"()<>\"'\\\t\n\r /#_-=.0\x00\xff\xc3"),
    b"", b"-1", b"99999999999999999999", b"1e999", b"nan", b"&amp;", "²\u00a0\u2028".encode(),
]  # fmt: skip


def mutations(data):
    generator = random.Random(len(data))
    for _ in range(ROUNDS):
        # Lines, tokens or single bytes.
        unit = generator.choice([rb"[^\n]*\n?", rb"\w+|\W", rb"\w+|\W", rb"(?s:.)"])
        parts = re.findall(unit, data)
        for _ in range(generator.choice([1, 1, 2, 5])):
            place = generator.randrange(len(parts))
            other = generator.choice([generator.choice(parts), generator.choice(_PIECES)])
            parts[place] = generator.choice([b"", other, other, other + parts[place]])
        yield b"".join(parts[: generator.choice([None] * 9 + [place])])


def outcome(arguments, path, content):
    """The exit code of a command, which must be success or an error that names a file."""
    path.write_bytes(content)
    result = CliRunner().invoke(ddop, list(map(str, arguments)))
    assert isinstance(result.exception, SystemExit | None), (content, result.exc_info)
    assert result.exit_code == 0 or str(path.parent) in result.stderr, (content, result.stderr)
    return result.exit_code
