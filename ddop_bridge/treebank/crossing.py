"""Trees whose branches may cross, and how they become ordinary trees with the same word order."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from ddop_bridge.treebank.batches import BadTree
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.limits import MAX_NODES, MAX_WORDS
from ddop_bridge.treebank.trees import FlatTree

ATTACHED = "unattached words, mostly punctuation, moved into the phrase around them"
RAISED = "nodes raised to resolve crossing branches"
CROSSING = "trees with crossing branches"


def resolve(tree: FullTree, changes: Counter[str]) -> None:
    """Lower the words that hang from the root, and raise nodes until no phrase has a gap."""
    if not tree.has_crossings():
        changes.update({ATTACHED: 0, CROSSING: 0, RAISED: 0})
        return
    root, words = tree.gatherer or tree.root, tree.words
    for top in root.children:
        top.parent = None
    depth = ancestry(words, tree.line, is_limited=False)
    for node in (root, *depth):
        node.children = []
    attached = _attach_loose_words(words, depth)
    raised: set[Node] = set()
    for node in sorted(depth, key=depth.__getitem__, reverse=True):
        siblings = (node.parent or root).children
        siblings.append(node)
        if node.children:
            strays = _keep_one_block(node)
            siblings += strays
            raised.update(strays)
    for node in raised:
        node.is_head = False
    tree.arrange()
    changes.update({ATTACHED: attached, CROSSING: int(bool(raised)), RAISED: len(raised)})


def without_crossings(tree: FullTree) -> FullTree:
    """A copy with punctuation lowered and crossings resolved, as `read_clean` does it."""
    tree = tree.copy()
    resolve(tree, Counter())
    return tree


def flatten(root: Node, label_of: Callable[[Node], str] = Node.full_label) -> FlatTree:
    """The nodes from `root` down, in preorder. Where branches cross, words change places."""
    tree = FlatTree([], [], [])
    pending: list[Node | int] = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, int):
            tree.ends[node] = len(tree.ends)
            continue
        if node.children:
            pending += [len(tree.ends), *node.children[::-1]]
        tree.labels.append(label_of(node))
        tree.words.append(node.word)
        tree.ends.append(len(tree.ends) + 1)
    return tree


def ancestry(words: list[Node], line: int, *, is_limited: bool = True) -> dict[Node, int]:
    """The depth of each node that has a word below it. The others are no part of the tree."""
    depth: dict[Node, int] = {}
    for word in words:
        path: dict[Node, None] = {}
        node: Node | None = word
        while node is not None and node not in depth:
            if node in path:
                raise BadTree(line, f"the node {node.label[:40]!r} is its own ancestor")
            path[node] = None
            node = node.parent
        for level, passed in enumerate(reversed(path), 1 if node is None else depth[node] + 1):
            depth[passed] = level
    if is_limited and len(depth) > MAX_NODES:
        raise BadTree(line, f"the tree has more nodes than the limit of {MAX_NODES:,}")
    if is_limited and len(words) > MAX_WORDS:
        raise BadTree(line, f"the tree has more words than the limit of {MAX_WORDS:,}")
    return depth


def _attach_loose_words(words: list[Node], depth: dict[Node, int]) -> int:
    """Put each word that hangs from the root under the lowest phrase over both its neighbours."""
    moved = 0
    placed = [position for position, word in enumerate(words) if word.parent]
    for before, after in pairwise(placed):
        if after == before + 1:
            continue
        left, right = words[before].parent, words[after].parent
        while left and right and left is not right:
            left, right = (
                (left.parent, right) if depth[left] > depth[right] else (left, right.parent)
            )
        if left and right:
            for word in words[before + 1 : after]:
                word.parent, word.is_head, depth[word] = left, False, depth[left] + 1
                moved += 1
    return moved


def _keep_one_block(phrase: Node) -> list[Node]:
    """Keep the adjacent children around the head, or else the widest run. Return the others."""
    blocks: list[list[Node]] = []
    for child in sorted(phrase.children, key=lambda child: child.start):
        if blocks and blocks[-1][-1].stop == child.start:
            blocks[-1].append(child)
        else:
            blocks.append([child])

    def merit(block: list[Node]) -> tuple[bool, int]:
        has_head = any(child.is_head and child.parent is phrase for child in block)
        return has_head, block[-1].stop - block[0].start

    phrase.children = kept = max(blocks, key=merit) if len(blocks) > 1 else blocks[0]
    phrase.start, phrase.stop = kept[0].start, kept[-1].stop
    return [child for block in blocks if block is not kept for child in block]
