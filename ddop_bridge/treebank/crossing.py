"""Trees whose branches may cross, and how they become ordinary trees with the same word order."""

from collections import Counter
from collections.abc import Callable
from itertools import chain, pairwise
from operator import attrgetter

from ddop_bridge.treebank.batches import BadTree
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.limits import MAX_NODES, MAX_WORDS
from ddop_bridge.treebank.trees import FlatTree

ATTACHED = "unattached words, mostly punctuation, moved into the phrase around them"
RAISED = "nodes raised to resolve crossing branches"
CROSSING = "trees with crossing branches"

_START = attrgetter("start")


def resolve(tree: FullTree, changes: Counter[str]) -> None:
    """Lower the words that hang from the root, and raise nodes until no phrase has a gap."""
    if not tree.has_crossings():
        changes.update({ATTACHED: 0, CROSSING: 0, RAISED: 0})
        return
    root = tree.gatherer or tree.root
    phrases, depth = [root], {root: 0}
    for phrase in phrases:
        for child in phrase.children:
            if child.children:
                phrases.append(child)
                depth[child] = depth[phrase] + 1
    attached = _attach_loose_words(tree.words, root, depth)
    raised: set[Node] = set()
    for phrase in phrases[:0:-1]:
        if strays := _keep_one_block(phrase):
            above = phrase.parent or root
            above.children += strays
            raised.update(strays)
            for node in strays:
                node.parent, node.is_head = above, False
    root.children.sort(key=_START)
    changes.update({ATTACHED: attached, CROSSING: int(bool(raised)), RAISED: len(raised)})


def without_crossings(tree: FullTree) -> FullTree:
    """A copy with punctuation lowered and crossings resolved, as `read_clean` does it."""
    tree = tree.copy()
    resolve(tree, Counter())
    return tree


def flatten(root: Node, label_of: Callable[[Node], str] = Node.full_label) -> FlatTree:
    """The nodes from `root` down, in preorder. Where branches cross, words change places."""
    labels, words, ends = tree = FlatTree([], [], [])
    pending: list[Node | int] = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, int):
            ends[node] = len(ends)
            continue
        if node.children:
            pending.append(len(ends))
            pending += node.children[::-1]
        labels.append(label_of(node))
        words.append(node.word)
        ends.append(len(labels))
    return tree


def ancestry(words: list[Node], line: int) -> dict[Node, int]:
    """The depth of each node that has a word below it. The others are no part of the tree."""
    depth: dict[Node, int] = {}
    for word in words:
        if word.parent in depth:  # the usual case, by a shorter way
            depth[word] = depth[word.parent] + 1
            continue
        path: dict[Node, None] = {}
        node: Node | None = word
        while node is not None and node not in depth:
            if node in path:
                raise BadTree(line, f"the node {node.label[:40]!r} is its own ancestor")
            path[node] = None
            node = node.parent
        for level, passed in enumerate(reversed(path), 1 if node is None else depth[node] + 1):
            depth[passed] = level
    if len(depth) > MAX_NODES:
        raise BadTree(line, f"the tree has more nodes than the limit of {MAX_NODES:,}")
    if len(words) > MAX_WORDS:
        raise BadTree(line, f"the tree has more words than the limit of {MAX_WORDS:,}")
    return depth


def _attach_loose_words(words: list[Node], root: Node, depth: dict[Node, int]) -> int:
    """Put each word that hangs from the root under the lowest phrase over both its neighbours."""
    placed = [position for position, word in enumerate(words) if word.parent is not root]
    for before, after in pairwise(placed):
        if after == before + 1:
            continue
        left, right = words[before].parent, words[after].parent
        while left and right and left is not right:
            left, right = (
                (left.parent, right) if depth[left] > depth[right] else (left, right.parent)
            )
        if left and left is not root:
            left.children += words[before + 1 : after]
            for word in words[before + 1 : after]:
                word.parent, word.is_head = left, False
    tops, root.children = root.children, [top for top in root.children if top.parent is root]
    return len(tops) - len(root.children)


def _keep_one_block(phrase: Node) -> list[Node]:
    """Keep the adjacent children around the head, or else the widest run. Return the others."""
    phrase.children.sort(key=_START)
    blocks: list[list[Node]] = []
    stop = -1
    for child in phrase.children:
        if child.start == stop:
            blocks[-1].append(child)
        else:
            blocks.append([child])
        stop = child.stop
    phrase.children = kept = max(blocks, key=_merit) if len(blocks) > 1 else blocks[0]
    phrase.start, phrase.stop = kept[0].start, kept[-1].stop
    blocks.remove(kept)
    return list(chain(*blocks))


def _merit(block: list[Node]) -> tuple[bool, int]:
    return any(child.is_head for child in block), block[-1].stop - block[0].start
