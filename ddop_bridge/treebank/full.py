"""Trees that lose nothing: an object per node, with crossing branches and all annotation."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ddop_bridge.treebank.trees import ROOT, FlatTree


@dataclass(eq=False)
class Node:
    """A tag with its word, or a phrase."""

    label: str  # the category or the tag, without the function
    word: str | None = None
    is_head: bool = False  # of its parent
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)  # in the order of their first words
    function: str | None = None  # a function tag, an edge label or a dependency relation
    start: int = 0  # the position of its first word
    stop: int = 0  # one past its last word
    lemma: str | None = None
    morphology: str | None = None

    def has_function(self) -> bool:
        return bool(self.function and self.function.strip("-_"))

    def full_label(self) -> str:
        """A phrase's function becomes a Penn-style function tag, which a profile may strip."""
        is_shown = self.word is None and self.label and self.has_function()
        return f"{self.label}-{self.function}" if is_shown else self.label


@dataclass(eq=False)
class FullTree:
    """One sentence's tree. Its root is a phrase that stands for no constituent, as TOP does."""

    root: Node
    words: list[Node]  # in the order of the sentence; none in the empty tree
    id: str = ""
    line: int = 0

    @classmethod
    def from_flat(cls, flat: FlatTree) -> "FullTree":
        """The same tree, with its labels as they stand."""
        nodes = [Node(label, word) for label, word in zip(flat.labels, flat.words, strict=True)]
        for index, (node, span) in enumerate(zip(nodes, flat.spans(), strict=True)):
            node.start, node.stop = span
            child = index + 1
            while child < flat.ends[index]:
                node.children.append(nodes[child])
                nodes[child].parent, child = node, flat.ends[child]
        return cls(nodes[0] if nodes else Node(ROOT), [n for n in nodes if n.word is not None])

    def nodes(self) -> Iterator[Node]:
        """In preorder, from the root."""
        pending = [self.root]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.children)

    def arrange(self) -> None:
        """Set each node's parent, start and stop, and sort its children, after a change."""
        for position, word in enumerate(self.words):
            word.start, word.stop = position, position + 1
        for node in reversed(list(self.nodes())):
            if node.children:
                node.children.sort(key=lambda child: child.start)
                node.start = node.children[0].start
                node.stop = max(child.stop for child in node.children)
                for child in node.children:
                    child.parent = node
