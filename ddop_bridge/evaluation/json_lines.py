"""Reading what `ddop parse --format json` prints: an object per line, with its tree as text."""

import json
import re
from typing import Any

from ddop_bridge.support.errors import InputError
from ddop_bridge.treebank.batches import Document

FORMAT = "json"
Dependencies = list[tuple[int, str]]  # per word its head, from 1, or 0, and its relation

_FIRST_OBJECT = re.compile(r'\s*\{.*"(line|words|tree)"\s*:')
_LINE_BREAK = re.compile(r"[\r\n]")


def format_of(head: str) -> str | None:
    """`FORMAT` if a file that starts so holds such lines."""
    return FORMAT if _FIRST_OBJECT.match(head) else None


def unwrap(
    document: Document, crossing: bool, skipped: list[InputError] | None
) -> dict[int, Dependencies]:
    """Turn the document into one of trees, each on its line. Return the dependencies by line.

    A malformed line is an error, unless there is a list of the `skipped` to add it to.
    """
    records: list[dict[str, Any]] = []
    for number, line in enumerate(document.lines, 1):
        try:
            records.append(record_of(line) if line.strip() else {"tree": ""})
        except ValueError as fault:
            error = InputError(document.name, number, str(fault))
            if skipped is None:
                raise error from None
            skipped.append(error)
            records.append({"tree": "(TOP)", "discbracket": "(TOP)"})
    parsed = {at: record for at, record in enumerate(records, 1) if record["tree"].count("(") > 1}
    lacking = [number for number, record in parsed.items() if not record.get("discbracket")]
    if crossing and 0 < len(lacking) < len(parsed):
        cause = "this parse has no `discbracket`, but others do; are they from different models?"
        raise InputError(document.name, lacking[0], cause)
    key = "discbracket" if crossing and not lacking else "tree"
    document.input_format = "discbracket" if key == "discbracket" else "brackets"
    document.lines = (_LINE_BREAK.sub(" ", record.get(key) or "") for record in records)
    return {
        number: list(map(tuple, record["dependencies"]))
        for number, record in parsed.items()
        if record.get("dependencies")
    }


def record_of(line: str) -> dict[str, Any]:
    """The object on one line. Raises ValueError, with the cause, if it is no parse."""
    try:
        record = json.loads(line)
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", "it is too deep or too long")
        raise ValueError(f"expected one JSON object on each line: {cause}") from None
    if not isinstance(record, dict) or "tree" not in record:
        raise ValueError("expected an object with the key `tree`, as `ddop parse` prints")
    for key in ("tree", "discbracket"):
        record[key] = text = "" if record.get(key) is None else record[key]
        if not isinstance(text, str) or text.lstrip()[:1] not in ("", "("):
            raise ValueError(f"`{key}` must be a bracketed tree in a string")
    arcs = record.get("dependencies") or []
    if not isinstance(arcs, list) or not all(_is_arc(arc, len(arcs)) for arc in arcs):
        raise ValueError("`dependencies` must hold a head's number and a relation for each word")
    return record


def _is_arc(arc: Any, words: int) -> bool:
    return isinstance(arc, list) and list(map(type, arc)) == [int, str] and 0 <= arc[0] <= words
