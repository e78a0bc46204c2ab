"""Bytes to lines of text, in whatever encoding and line ends they were saved."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ddop_bridge.support.errors import DdopError, InputError
from ddop_bridge.treebank.limits import MAX_LINE_CHARACTERS

# Stands where bytes could not be decoded. No valid text holds a lone surrogate.
UNDECODABLE = "\udcff"
_MARK_ERRORS = "ddop_bridge.mark"
codecs.register_error(_MARK_ERRORS, lambda error: (UNDECODABLE, error.end))

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0b\x0e-\x19\x1c-\x1f]")
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")


def checked_encoding(name: str) -> str:
    """Python's name for a text encoding."""
    try:
        "a".encode(name)
        codecs.getincrementaldecoder(name)(_MARK_ERRORS).decode(b"")
    except (LookupError, ValueError):
        raise DdopError(
            f"unknown encoding {name!r}; examples are utf-8, latin-1 and windows-1256"
        ) from None
    return codecs.lookup(name).name


def choose_encoding(head: bytes, requested: str | None) -> str:
    """The encoding in which to read a file that starts with `head`.

    A byte-order mark decides, else what the user `requested`, else the content, else UTF-8.
    """
    requested = checked_encoding(requested) if requested else None
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if requested == "utf-32":
        return "utf-32-be" if head.startswith(b"\0\0") else "utf-32-le"
    if requested and requested != "utf-16":
        return requested
    # Spaces, brackets and line ends have a zero byte in UTF-16, always on the same side.
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    is_one_sided = max(even, odd) > max(4 * min(even, odd), min(len(head), 4096) // 100)
    if is_one_sided and (requested or not _has_stray_zeros(head[:4096], zero_first=even > odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if declared := _XML_DECLARATION.match(head):
        try:
            encoding = checked_encoding(declared[1].decode())
        except DdopError:
            return "utf-8"
        if not encoding.startswith(("utf-16", "utf-32")):  # those could not have matched
            return "utf-8" if is_evidently_utf8(head) else encoding
    return "utf-8"


def _has_stray_zeros(head: bytes, zero_first: bool) -> bool:
    """Whether this is ordinary text with a few zero bytes in it, and no UTF-16.

    In UTF-16, Latin letters have a zero byte each, and other scripts are full of control bytes.
    """
    if 3 * head.count(0) >= len(head) or 100 * len(_CONTROL_BYTE.findall(head)) >= len(head):
        return False
    units = Counter(head[at : at + 2] for at in range(0, len(head), 2))
    paired = sum(units[b"\0" + end if zero_first else end + b"\0"] for end in (b" ", b"\n"))
    has_bare_spaces = head.count(b" ") + head.count(b"\n") > paired
    return has_bare_spaces or head.isascii() or is_evidently_utf8(head)


def is_evidently_utf8(head: bytes) -> bool:
    """Whether `head` proves a file to be UTF-8, whatever encoding was named for it.

    It does if it goes beyond ASCII and is valid UTF-8, which legacy text next to never is.
    """
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(head).isascii()
    except UnicodeDecodeError:
        return False


def decode_leniently(data: bytes, encoding: str) -> str:
    return data.decode(encoding, _MARK_ERRORS)


def decoded_pieces(chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
    """A file's characters as they arrive: all of them, but for a byte-order mark at its start."""
    decoder = codecs.getincrementaldecoder(encoding)(_MARK_ERRORS)
    has_started = False
    for chunk in chunks:
        text = decoder.decode(chunk)
        yield text if has_started else text.removeprefix("\ufeff")
        has_started |= bool(text)
    yield decoder.decode(b"", final=True)


def decoding_fault(text: str, encoding: str) -> str | None:
    """Why `text` cannot be what its author wrote, if it cannot."""
    if "\0" in text:
        return "a zero byte: this is no text file, or it needs another --encoding"
    if UNDECODABLE in text:
        return (
            f"this is not valid {encoding}; name the file's encoding with --encoding, "
            "such as latin-1 or windows-1256"
        )
    return None


def decoded_lines(
    chunks: Iterable[bytes],
    name: str,
    encoding: str,
    *,
    strict: bool,
    cut_after: int | None = None,
) -> Iterator[str]:
    """Turn a file's bytes into lines without their ends, each as soon as it is complete.

    Unless `strict`, undecodable bytes are left for `decoding_fault` to find. A line that is
    longer than `cut_after` comes as soon as that is known, and may then lack its end.
    """
    decoder = codecs.getincrementaldecoder(encoding)(_MARK_ERRORS)
    line_end = ""
    unfinished = ""
    lines_done = 0
    is_cut = False  # the rest of the current line is to be dropped

    def checked(lines: list[str], text: str) -> Iterator[str]:
        if strict and decoding_fault(text, encoding):
            for number, line in enumerate(lines, lines_done + 1):
                if cause := decoding_fault(line, encoding):
                    raise InputError(name, number, cause)
                yield line
        else:
            yield from lines

    for chunk in chunks:
        text = unfinished + decoder.decode(chunk)
        if not line_end and ("\n" in text or "\r" in text[:-1]):
            # A lone CR ends lines only where there is no LF, so that we count lines as `wc` does.
            line_end = "\n" if "\n" in text else "\r"
        if line_end == "\r":
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if is_cut:
            _, ended, text = text.partition("\n")
            is_cut = not ended
        text, complete, unfinished = text.rpartition("\n")
        if text.find("\n", 0, MAX_LINE_CHARACTERS + 1) < 0 and len(text) > MAX_LINE_CHARACTERS:
            complete, unfinished = "", text  # its first line ended just past the limit
        if complete:
            lines = _without_marks(text + "\n").split("\n")[:-1]
            yield from checked(lines, text)
            lines_done += len(lines)
        if cut_after and len(unfinished) > cut_after + 2:  # a CR and a byte-order mark may go
            yield unfinished
            unfinished, is_cut, lines_done = "", True, lines_done + 1
        if len(unfinished) > MAX_LINE_CHARACTERS:
            cause = f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
            raise InputError(name, lines_done + 1, cause)
    last = _without_marks(unfinished + decoder.decode(b"", final=True))
    if last and not is_cut:
        yield from checked([last], last)


def _without_marks(text: str) -> str:
    """Drop CRs and byte-order marks, of which joined files have one at each seam."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", " ")
    return text.removeprefix("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
