"""Reading trees for scoring. Unlike in training, an empty tree or a blank line keeps its place."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, pairwise
from math import inf
from operator import attrgetter

from ddop_bridge.evaluation import json_lines
from ddop_bridge.evaluation.entries import Entry, Trees
from ddop_bridge.prepare.full_reading import clean_document, clean_in_memory, without_crossings
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.reading import Account, read_by, read_part
from ddop_bridge.support.errors import InputError
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.progress import progress
from ddop_bridge.treebank.arrays import keep_nodes, with_ancestors, words_where
from ddop_bridge.treebank.batches import Batch, Document, Fault, batched
from ddop_bridge.treebank.crossing import flatten
from ddop_bridge.treebank.documents import open_documents, read_batches
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.penn_labels import BRACKET_FORMATS, TREES_SAMPLED, has_edge_labels
from ddop_bridge.treebank.sources import ReadOptions, source_name
from ddop_bridge.treebank.trees import NO_WORD, ROOT, FlatTree, Treebank
from ddop_bridge.treebank.writing import escape_word

Lined = tuple[FlatTree | FullTree, int]  # a clean tree, and the line that it starts on


def trees_in_files(
    sources: list[PathLike],
    profile: Profile | None,
    options: ReadOptions,
    categories: tuple[str, ...] | None = None,  # the gold trees', in place of the files' own
    *,
    full: bool = False,
    crossing: bool = False,
) -> Trees:
    """Read one side of an evaluation. With no profile, the trees are not cleaned.

    `full` keeps crossings and functions. `crossing` picks the tree of a JSON line that has them.
    """
    side = _Side(profile, options.skip_bad, categories)
    account = side.account
    entries: list[Entry] = []
    by_line: list[Entry] | None = []
    own_categories: set[str] = set()
    formats = set()
    with progress("reading trees") as advance:
        for document in open_documents(sources, options, json_lines.format_of):
            read_by(profile, document, account)
            document.is_for_scoring = True
            skipped_before, given = len(account.skipped), {}
            if document.input_format == json_lines.FORMAT:
                skipped = account.skipped if options.skip_bad else None
                given = json_lines.unwrap(document, crossing, skipped)
            is_blank: list[bool] = []
            document.lines = _noting_blanks(document.lines, is_blank)
            trees = []
            for tree in side.full_trees(document) if full else side.flat_trees(document):
                trees.append(tree)
                advance(1)
            prefix = f"{document.name}, line "
            found = _entries(trees, prefix, account.skipped[skipped_before:], given)
            entries += found
            own_categories |= document.categories
            formats.add(document.input_format)
            lines = _by_line(found, is_blank, prefix)
            by_line = None if by_line is None or lines is None else by_line + lines
    account.log(empty_trees_dropped=False)
    return Trees(
        ", ".join(map(source_name, sources)),
        entries,
        by_line,
        tuple(own_categories) if categories is None else categories,
        are_dependencies=formats == {"conllu"},
        tags_have_functions=side.tags_have_functions,
    )


def trees_in_memory(
    trees: Iterable[FullTree | FlatTree | Fault],
    name: str,
    profile: Profile | None,
    options: ReadOptions,
    categories: tuple[str, ...] | None = None,
    *,
    full: bool = False,
) -> Trees:
    """`trees_in_files` for trees that are already built. Messages call them `name`."""
    side = _Side(profile, options.skip_bad, categories)
    numbered = [(tree, number) for number, tree in enumerate(trees, 1)]
    try:
        cleaned = list((side.full_copies if full else side.flat_copies)(numbered, name))
    except InputError as error:
        raise InputError(f"{name}, tree {error.line}", None, error.cause) from None
    side.account.log(empty_trees_dropped=False)
    entries = _entries(cleaned, f"{name}, tree ", side.account.skipped, {})
    return Trees(name, entries, tags_have_functions=side.tags_have_functions)


@dataclass
class _Side:
    """Cleans the gold trees or the parses, and notes what it finds."""

    profile: Profile | None
    skip_bad: bool
    categories: tuple[str, ...] | None
    account: Account = field(default_factory=Account)
    tags_have_functions: bool = False

    def flat_trees(self, document: Document) -> Iterator[Lined]:
        return self._flat(read_batches(document), document)

    def flat_copies(
        self, numbered: list[tuple[FullTree | FlatTree | Fault, int]], name: str
    ) -> Iterator[Lined]:
        flat = (t if isinstance(t, Fault) else (_as_flat(t), number) for t, number in numbered)
        return self._flat(batched(flat), Document(name, "brackets", "text", iter(())))

    def full_trees(self, document: Document) -> Iterator[Lined]:
        profile = self._profile_with_categories()
        document.ignores_categories = self.categories is not None
        return self._full(clean_document(document, profile, self.account, self.skip_bad))

    def full_copies(
        self, numbered: list[tuple[FullTree | FlatTree | Fault, int]], name: str
    ) -> Iterator[Lined]:
        copies = ((t.copy() if isinstance(t, FullTree) else t, number) for t, number in numbered)
        profile = self._profile_with_categories()
        return self._full(clean_in_memory(copies, name, profile, self.account, self.skip_bad))

    def _flat(self, batches: Iterator[Batch], document: Document) -> Iterator[Lined]:
        for index, batch in enumerate(batches):
            if not index and document.input_format in BRACKET_FORMATS:
                sample = map(FullTree.from_flat, islice(batch.treebank, TREES_SAMPLED))
                self.tags_have_functions |= has_edge_labels(sample)
            if self.categories is not None:
                batch = batch._replace(categories=self.categories)
            batch = batch._replace(is_for_scoring=True)
            part = read_part(batch, document, self.profile, self.account, self.skip_bad)
            treebank = part.treebank
            if self.profile and self.profile.trace_words:
                treebank = _without_words(treebank, self.profile.trace_words)
            yield from zip(treebank, part.lines, strict=True)

    def _full(self, trees: Iterator[FullTree]) -> Iterator[Lined]:
        traces = self.profile and self.profile.trace_words
        return ((_without_full_words(t, traces) if traces else t, t.line) for t in trees)

    def _profile_with_categories(self) -> Profile:
        profile = self.profile or Profile()
        return replace(profile, whole_labels=profile.whole_labels + (self.categories or ()))


def _as_flat(tree: FullTree | FlatTree) -> FlatTree:
    if isinstance(tree, FlatTree):
        return tree
    return flatten(without_crossings(tree).root, attrgetter("label"))


def _entries(
    trees: list[Lined],
    prefix: str,
    skipped: list[InputError],
    given: dict[int, json_lines.Dependencies],
) -> list[Entry]:
    fault_lines = sorted(error.line or 0 for error in skipped)
    entries = []
    starts = pairwise([*(line for _, line in trees), inf])
    for (tree, line), (_, next_line) in zip(trees, starts, strict=True):
        place = f"{prefix}{line}"
        entry = Entry(tree, place) if isinstance(tree, FlatTree) else Entry.from_full(tree, place)
        # A skipped tree comes back empty, with a fault on one of its lines.
        faults = bisect_left(fault_lines, max(next_line, line + 1)) - bisect_left(fault_lines, line)
        is_bad = faults > 0 and not entry.tree.ends
        entries.append(entry._replace(is_bad=is_bad, given_dependencies=given.get(line)))
    return entries


def _without_words(treebank: Treebank, trace_words: str) -> Treebank:
    """A real word that loses its lemma can look like a trace, as `*-*` does.

    Cleaning takes it from a parse, which never had the lemma, so it must go on both sides.
    """
    is_trace = words_where(treebank, re.compile(trace_words).fullmatch)
    return keep_nodes(treebank, with_ancestors(treebank, (treebank.word != NO_WORD) & ~is_trace))


def _without_full_words(tree: FullTree, trace_words: str) -> FullTree:
    """`_without_words` for a full tree, in place."""
    words = [w for w in tree.words if not re.fullmatch(trace_words, escape_word(w.word or ""))]
    if len(words) < len(tree.words):
        tree.words, kept = words, set(words)
        for node in reversed(list(tree.nodes())):
            node.children = [child for child in node.children if child.children or child in kept]
        tree.arrange()
    return tree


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
    for tree in (entry.tree for entry in entries):
        forest.ends.extend(len(forest.labels) + end for end in tree.ends)
        forest.labels.extend(tree.labels)
        forest.words.extend(tree.words)
    if not any(entry.full for entry in entries):
        return Entry(forest, place)
    pieces = [entry.full_tree().copy() for entry in entries]
    root = Node(ROOT, children=[top for piece in pieces for top in piece.root.children])
    whole = FullTree(root, [word for piece in pieces for word in piece.words])
    whole.arrange()
    return Entry(forest, place, full=whole)
