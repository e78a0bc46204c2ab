"""Applying a profile to trees: metadata, traces, function tags, lemmas and the root."""

import re
from dataclasses import replace

import numpy as np

from ddop_bridge.prepare.profile import Profile
from ddop_bridge.support.arrays import Flags, offsets_of
from ddop_bridge.treebank.arrays import (
    keep_nodes,
    labels_where,
    with_ancestors,
    with_descendants,
    words_where,
)
from ddop_bridge.treebank.trees import NO_WORD, ROOT, Treebank
from ddop_bridge.treebank.writing import escape_word, unescape_word

# A name between hyphens, such as -NONE-, has no function tag inside it.
_PROTECTED_START = re.compile(r"-[A-Z]+-|.", re.DOTALL)


def strip_label(label: str, pattern: str, whole: tuple[str, ...] = ()) -> str:
    """Remove what `pattern` matches after the label's first character, or after a `whole` one.

    >>> [strip_label(label, "[-=].*") for label in ("NP-SBJ=2", "-LRB-", "-", "$-LRB-")]
    ['NP', '-LRB-', '-', '$-LRB-']
    """
    label = unescape_word(label)
    start = _PROTECTED_START.match(label)
    if pattern and start:
        ends = [len(name) for name in whole if re.match(rf"{re.escape(name)}(?![^\W_])", label)]
        kept, position = [], 0
        for match in re.compile(pattern).finditer(label, max([start.end(), *ends])):
            kept.append(label[position : match.start()])
            position = match.end()
        label = "".join(kept) + label[position:]
    return escape_word(label)


def ignored_nodes(treebank: Treebank, profile: Profile) -> Flags:
    """Nodes that are no part of the sentence. They need not be well formed."""
    ignored = with_descendants(treebank, _named(treebank, profile.metadata, profile))
    if profile.drop_empty_leaves:
        ignored |= ~with_ancestors(treebank, treebank.word != NO_WORD)
    return ignored


def clean(treebank: Treebank, removed: Flags, profile: Profile) -> Treebank:
    """Clean the well-formed nodes that are not `removed`. Trees left without words stay, empty."""
    is_word = (treebank.word != NO_WORD) & ~removed
    is_word &= ~with_descendants(treebank, _named(treebank, profile.trace_tags, profile))
    if profile.trace_words:
        is_word &= ~words_where(treebank, re.compile(profile.trace_words).fullmatch)
    treebank = _strip_labels(treebank, profile)
    if profile.drop_punctuation:
        is_word &= ~labels_where(treebank, profile.is_punctuation)
    treebank = _pruned(treebank, with_ancestors(treebank, is_word))
    return _rooted(_respelled(treebank, profile), profile)


def label_unlabelled_roots(treebank: Treebank) -> Treebank:
    return replace(treebank, labels=[label or ROOT for label in treebank.labels])


def _pruned(treebank: Treebank, kept: Flags) -> Treebank:
    """Where removal leaves a phrase over nothing but another of its kind, the two become one."""
    had_one_child = np.append(treebank.end[:-1] == treebank.end[1:], False)[: len(kept)][kept]
    treebank = keep_nodes(treebank, kept)
    names = {text: index for index, text in enumerate(treebank.labels)}
    label = np.array([names[text] for text in treebank.labels], np.int32)[treebank.label]
    is_repeated = np.zeros(len(label), bool)
    is_repeated[:-1] = (label[:-1] == label[1:]) & (treebank.end[:-1] == treebank.end[1:])
    is_repeated[:-1] &= treebank.word[1:] == NO_WORD
    return keep_nodes(treebank, ~is_repeated | had_one_child)


def _named(treebank: Treebank, names: tuple[str, ...], profile: Profile) -> Flags:
    return labels_where(
        treebank,
        lambda label: label in names or strip_label(label, profile.strip_from_phrases) in names,
    )


def _strip_labels(treebank: Treebank, profile: Profile) -> Treebank:
    from_phrases, whole = profile.strip_from_phrases, profile.whole_labels
    as_phrases = [strip_label(label, from_phrases, whole) for label in treebank.labels]
    from_tags = profile.strip_from_fine_tags if profile.tags == "fine" else profile.strip_from_tags
    as_tags = [strip_label(label, from_tags) for label in treebank.labels]
    label = treebank.label + np.int32(len(as_phrases)) * (treebank.word != NO_WORD)
    return replace(treebank, labels=as_phrases + as_tags, label=label)


def _respelled(treebank: Treebank, profile: Profile) -> Treebank:
    rules = list(profile.respell)
    if profile.lemma:
        # Parses and prepared trees have no lemmas, and there a hyphen belongs to its word.
        with_lemma = words_where(treebank, re.compile(profile.lemma).search).sum()
        if 2 * with_lemma > (treebank.word != NO_WORD).sum():
            rules.insert(0, (profile.lemma, ""))
    words = treebank.words
    for pattern, replacement in rules:
        substitute = re.compile(pattern).sub
        words = [
            escape_word(substitute(replacement, unescape_word(word))) or word for word in words
        ]
    return replace(treebank, words=words)


def _rooted(treebank: Treebank, profile: Profile) -> Treebank:
    """Put TOP above each tree, in place of any root labels that it starts with."""
    is_phrase = treebank.word == NO_WORD
    is_wrapper = labels_where(treebank, lambda label: label in ("", ROOT, *profile.roots))
    is_wrapper &= is_phrase
    dissolved = is_phrase & labels_where(treebank, profile.unwrap.__contains__)
    has_nodes = np.diff(treebank.roots) > 0
    tops = treebank.roots[:-1][has_nodes]
    while len(tops := tops[is_wrapper[tops]]):
        dissolved[tops] = True
        tops = tops[treebank.end[tops + 1] == treebank.end[tops]] + 1
    treebank = keep_nodes(treebank, ~dissolved)

    starts = treebank.roots[:-1][has_nodes]
    added = offsets_of(has_nodes)
    roots = treebank.roots + added
    end = treebank.end + np.repeat(added[1:], np.diff(treebank.roots)).astype(np.int32)
    return Treebank(
        labels=[*treebank.labels, ROOT],
        words=treebank.words,
        label=np.insert(treebank.label, starts, len(treebank.labels)),
        word=np.insert(treebank.word, starts, NO_WORD),
        end=np.insert(end, starts, roots[1:][has_nodes]),
        roots=roots,
    )
