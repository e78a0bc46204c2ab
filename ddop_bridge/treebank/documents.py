"""Opening sources: telling each file's encoding and format, and passing over stray files."""

import logging
import re
from collections.abc import Iterator
from importlib import import_module
from itertools import chain
from types import ModuleType

from ddop_bridge.support.errors import InputError
from ddop_bridge.support.files import PathLike
from ddop_bridge.treebank.batches import Batch, Document
from ddop_bridge.treebank.decoding import (
    choose_encoding,
    decode_leniently,
    decoded_lines,
    is_evidently_utf8,
)
from ddop_bridge.treebank.formats import FORMATS
from ddop_bridge.treebank.sources import (
    ReadOptions,
    Sources,
    byte_chunks,
    files_in,
    is_folder,
    source_list,
    source_name,
)

logger = logging.getLogger(__name__)

_HEAD_BYTES = 1 << 20
_HEAD_CHARACTERS = 1 << 16
_PROSE_FILE = re.compile(
    r"(read_?me|licen[cs]e|copying|copyright|changelog|notice)\b.*|.*\.(md|rst|html?|pdf|py|sh)",
    re.IGNORECASE,
)


def open_documents(sources: Sources, options: ReadOptions) -> Iterator[Document]:
    """Each file of `sources`. In a folder, files that hold no treebank are passed over."""
    for source in source_list(sources):
        if is_folder(source):
            yield from _folder_documents(source, options)
        elif document := _open(source, options, in_folder=False):
            yield document


def read_batches(document: Document) -> Iterator[Batch]:
    """The trees of an open file, from the reader of its format."""
    return _reader(document.input_format).read(document)


def _reader(input_format: str) -> ModuleType:
    return import_module(f"ddop_bridge.{FORMATS[input_format]}")


def _folder_documents(folder: PathLike, options: ReadOptions) -> Iterator[Document]:
    strays = []
    formats = set()
    for path in files_in(folder):
        document = (
            None if _PROSE_FILE.fullmatch(path.name) else _open(path, options, in_folder=True)
        )
        if document:
            formats.add(document.input_format)
            yield document
        else:
            strays.append(str(path.relative_to(folder)))
    if strays:
        names = ", ".join(strays[:5]) + (", ..." if len(strays) > 5 else "")
        logger.info("%s: passed over %d file(s) without trees: %s", folder, len(strays), names)
    if len(formats) > 1:
        logger.warning(
            "%s holds several formats (%s); if they are the same sentences, "
            "choose one with --input-format",
            folder,
            ", ".join(sorted(formats)),
        )


def _open(source: PathLike, options: ReadOptions, *, in_folder: bool) -> Document | None:
    name = source_name(source)
    chunks = byte_chunks(source)
    head = b""
    while len(head) < _HEAD_BYTES and (chunk := next(chunks, b"")):
        head += chunk
    # One --encoding serves all files of a command, and some of them may be our own UTF-8 output.
    encoding = choose_encoding(head, options.encoding)
    if b"\0" not in head and is_evidently_utf8(head):
        encoding = "utf-8"
    text = decode_leniently(head[: 4 * _HEAD_CHARACTERS], encoding)[:_HEAD_CHARACTERS]
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    is_archive = head.startswith(b"PK\x03\x04") or head[257:262] == b"ustar"
    candidates = [options.input_format] if options.input_format else FORMATS
    found = next((f for f in candidates if not is_archive and _reader(f).recognises(text)), None)
    if found is None:
        if in_folder:
            return None
        if is_archive:
            raise InputError(name, None, "this is an archive; unpack it and name the folder")
        if not options.input_format and text.lstrip().startswith("<") and "(" not in text:
            raise InputError(name, None, f"no known format; those are {', '.join(FORMATS)}")
    input_format = found or options.input_format or "brackets"
    lines = decoded_lines(chain([head], chunks), name, encoding, strict=not options.skip_bad)
    return Document(name, input_format, encoding, lines)
