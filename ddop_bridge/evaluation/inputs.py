"""Reading trees for scoring. Unlike in training, an empty tree or a blank line keeps its place."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import NamedTuple

from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.reading import Account, read_part
from ddop_bridge.support.errors import InputError
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.progress import progress
from ddop_bridge.treebank.arrays import keep_nodes, with_ancestors, words_where
from ddop_bridge.treebank.batches import Batch, Document, Fault, batched
from ddop_bridge.treebank.documents import open_documents, read_batches
from ddop_bridge.treebank.sources import ReadOptions, source_name
from ddop_bridge.treebank.trees import NO_WORD, FlatTree, Treebank

EMPTY_TREE = FlatTree([], [], [])


class Entry(NamedTuple):
    tree: FlatTree
    place: str  # such as "gold.mrg, line 3"
    is_bad: bool = False  # malformed, and passed over by --skip-bad


class Trees(NamedTuple):
    """One side of an evaluation, the gold trees or the parses, each tree with its place."""

    name: str
    entries: list[Entry]
    # An entry per line, blank ones too. None if a tree spans lines or there is other text.
    by_line: list[Entry] | None = None
    categories: tuple[str, ...] = ()  # those whose hyphen starts no function tag


def trees_in_files(
    sources: list[PathLike],
    profile: Profile | None,
    options: ReadOptions,
    categories: tuple[str, ...] | None = None,  # the gold trees', in place of the files' own
) -> Trees:
    """Read one side of an evaluation. With no profile, the trees are not cleaned."""
    account = Account()
    entries: list[Entry] = []
    by_line: list[Entry] | None = []
    own_categories: set[str] = set()
    with progress("reading trees") as advance:
        for document in open_documents(sources, options):
            document.fine_tags = profile is not None and profile.tags == "fine"
            document.join_clitics = profile is not None and profile.join_clitics
            document.changes = account.changes
            is_blank: list[bool] = []
            document.lines = _noting_blanks(document.lines, is_blank)
            prefix = f"{document.name}, line "
            found: list[Entry] = []
            for batch in read_batches(document):
                if categories is not None:
                    batch = batch._replace(categories=categories)
                own_categories.update(batch.categories)
                found += _entries(batch, document, prefix, profile, options, account)
                advance(len(batch.treebank))
            entries += found
            lines = _by_line(found, is_blank, prefix)
            by_line = None if by_line is None or lines is None else by_line + lines
    account.log(empty_trees_dropped=False)
    return Trees(", ".join(map(source_name, sources)), entries, by_line, tuple(own_categories))


def trees_in_memory(
    trees: Iterable[FlatTree | Fault],
    name: str,
    profile: Profile | None,
    options: ReadOptions,
    categories: tuple[str, ...] | None = None,
) -> Trees:
    """`trees_in_files` for trees that are already built. Messages call them `name`."""
    account = Account()
    numbered = (t if isinstance(t, Fault) else (t, number) for number, t in enumerate(trees, 1))
    entries: list[Entry] = []
    document, prefix = Document(name, "", "text", iter(())), f"{name}, tree "
    try:
        for batch in batched(numbered):
            batch = batch._replace(categories=categories or ())
            entries += _entries(batch, document, prefix, profile, options, account)
    except InputError as error:
        raise InputError(f"{prefix}{error.line}", None, error.cause) from None
    account.log(empty_trees_dropped=False)
    return Trees(name, entries)


def _entries(
    batch: Batch,
    document: Document,
    prefix: str,
    profile: Profile | None,
    options: ReadOptions,
    account: Account,
) -> list[Entry]:
    skipped_before = len(account.skipped)
    batch = batch._replace(is_for_scoring=True)
    part = read_part(batch, document, profile, account, options.skip_bad)
    if profile and profile.trace_words:
        part = part._replace(treebank=_without_words(part.treebank, profile.trace_words))
    fault_lines = sorted(error.line or 0 for error in account.skipped[skipped_before:])
    entries = []
    for tree, line, next_line in zip(
        part.treebank, part.lines, [*part.lines[1:], inf], strict=True
    ):
        # A skipped tree comes back empty, with a fault on one of its lines.
        faults = bisect_left(fault_lines, max(next_line, line + 1)) - bisect_left(fault_lines, line)
        entries.append(Entry(tree, f"{prefix}{line}", is_bad=faults > 0 and not tree.ends))
    return entries


def _without_words(treebank: Treebank, trace_words: str) -> Treebank:
    """A real word that loses its lemma can look like a trace, as `*-*` does.

    Cleaning takes it from a parse, which never had the lemma, so it must go on both sides.
    """
    is_trace = words_where(treebank, re.compile(trace_words).fullmatch)
    return keep_nodes(treebank, with_ancestors(treebank, (treebank.word != NO_WORD) & ~is_trace))


def _noting_blanks(lines: Iterator[str], is_blank: list[bool]) -> Iterator[str]:
    for line in lines:
        is_blank.append(not line.strip())
        yield line


def _by_line(entries: list[Entry], is_blank: list[bool], prefix: str) -> list[Entry] | None:
    at = {place: list(group) for place, group in groupby(entries, attrgetter("place"))}
    if len(at) != is_blank.count(False):
        return None
    places = (f"{prefix}{line}" for line in range(1, len(is_blank) + 1))
    return [_side_by_side(at.get(place, []), place) for place in places]


def _side_by_side(entries: list[Entry], place: str) -> Entry:
    """The trees of one line as the pieces of one parse, with no root above them."""
    if len(entries) == 1:
        return entries[0]
    forest = FlatTree([], [], [])
    for tree, _, _ in entries:
        forest.ends.extend(len(forest.labels) + end for end in tree.ends)
        forest.labels.extend(tree.labels)
        forest.words.extend(tree.words)
    return Entry(forest, place)
