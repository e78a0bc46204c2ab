"""From the nodes that a reader has linked to a tree: the step that all such readers share."""

import re
import unicodedata

from ddop_bridge.treebank.batches import Document
from ddop_bridge.treebank.crossing import ancestry, resolve
from ddop_bridge.treebank.full import Node
from ddop_bridge.treebank.trees import ROOT, FlatTree

HEAD_EDGES = ("HD", "hd")

_VIRTUAL_ROOT = re.compile(r"(v|virtual.?)?root|top|-*", re.IGNORECASE)
_PUNCTUATION_TAG = re.compile(r"punct?|let|\$[,.(\[]", re.IGNORECASE)
# Converters from the Penn Treebank leave its function tags and indices on the category.
_AFTER_CATEGORY = re.compile(
    r"([=;|]|-(\d+|ADV|BNF|CLF|CLR|DIR|DTV|EXT|HLN|LGS|LOC|MNR|NOM|PRD|PRP|PUT|SBJ|TMP|TPC|TTL"
    r"|VOC)\b).*"
)


def build_tree(words: list[Node], line: int, document: Document) -> tuple[FlatTree, int]:
    """The tree above `words`, which are in sentence order and linked upward, with its line."""
    nodes = list(ancestry(words, line))
    for node in nodes:
        if node.word is None and node.function is not None and "-" in node.label[1:]:
            _note_category(node, document)
    tops = [node for node in nodes if node.parent is None]
    dissolved = {top for top in tops if top.word is None and _VIRTUAL_ROOT.fullmatch(top.label)}
    keeps_label = len(tops) == 1 and not dissolved and _only_gathers(tops[0], nodes)
    if keeps_label:
        dissolved = {tops[0]}
    for node in nodes:
        if node.parent in dissolved:
            node.parent = None
    if not keeps_label:
        return resolve(words, ROOT, line, document.changes), line
    below = resolve(words, tops[0].full_label(), line, document.changes)
    ends = [end + 1 for end in (len(below.ends), *below.ends)]
    return FlatTree([ROOT, *below.labels], [None, *below.words], ends), line


def is_punctuation_tag(tag: str) -> bool:
    """Whether a coarse tag is one that corpora commonly give to punctuation."""
    return bool(_PUNCTUATION_TAG.fullmatch(tag))


def is_punctuation_word(word: str) -> bool:
    """Whether a word consists of punctuation. Signs that are read out, such as %, do not."""
    return all(
        (unicodedata.category(sign)[0] == "P" or sign == "`") and sign not in "%‰&#@§"
        for sign in word
    )


def with_morphology(tag: str, morphology: str, word: str) -> str:
    """A word's fine tag. Punctuation keeps its coarse tag, which is what profiles list."""
    if not morphology.strip("-") or is_punctuation_tag(tag) or is_punctuation_word(word):
        return tag
    return f"{tag}.{morphology}"


def _note_category(phrase: Node, document: Document) -> None:
    """Where functions have a place of their own, a hyphen belongs to the category."""
    category = _AFTER_CATEGORY.sub("", phrase.label).removesuffix(f"-{phrase.function}")
    if "-" in category[1:]:
        document.categories.add(category)


def _only_gathers(top: Node, nodes: list[Node]) -> bool:
    """Whether the top phrase acts as a virtual root, whatever it is called.

    It then gives its children no functions, and its only words are punctuation.
    """
    children = [node for node in nodes if node.parent is top]
    return bool(children) and not any(
        child.has_function() or (child.word is not None and not is_punctuation_word(child.word))
        for child in children
    )
