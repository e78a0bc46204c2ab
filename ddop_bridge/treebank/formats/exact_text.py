"""Text that a format cannot spell: it gets a stand-in, and a note holds the text itself."""

from collections.abc import Callable
from urllib.parse import parse_qsl, urlencode

NOTE = "exactly"


def with_stand_ins(
    values: dict[str, str], stand_in: Callable[[str], str]
) -> tuple[dict[str, str], str]:
    """The values as they can be written, and the note for those that differ, or else "".

    >>> with_stand_ins({"word": "New York", "tag": "NE"}, lambda text: text.replace(" ", "_"))
    ({'word': 'New_York', 'tag': 'NE'}, 'word=New+York')
    """
    written = {name: stand_in(text) for name, text in values.items()}
    if written == values:
        return values, ""
    return written, note_of({name: text for name, text in values.items() if written[name] != text})


def note_of(values: dict[str, str]) -> str:
    """The values as one word of plain ASCII, which holds no %%."""
    return urlencode(values, errors="replace")


def exact_values(note: str) -> dict[str, str]:
    """The values that a note from `with_stand_ins` holds."""
    return dict(parse_qsl(note, keep_blank_values=True))
