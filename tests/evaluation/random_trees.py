"""Seeded trees and damaged copies of them."""

from nltk import Tree

PHRASES = ["S", "NP", "NP-SBJ", "VP=1", "ADVP", "PRT"]
TAGS = ["NN", "POS", "VB", "''", ",", ":", "."]
WORDS = ["a", "b", "'", "'", '"', "/"]


def random_tree(random, words):
    nodes = [Tree(random.choice(TAGS), [word]) for word in words]
    for _ in range(random.randrange(len(words) + 2)):
        _add_bracket(random, nodes)
    return Tree("TOP", nodes)


def random_pair(random):
    gold = random_tree(random, random.choices(WORDS, k=random.randint(1, 9)))
    return gold, damaged(random, gold)


def damaged(random, tree):
    """The same words, with some brackets added, removed or relabelled and some tags changed."""
    tree = tree.copy(deep=True)
    for _ in range(random.randrange(6)):
        parent = random.choice([node for node in tree.subtrees() if node.height() > 2])
        index = random.randrange(len(parent))
        child = parent[index]
        if random.random() < 0.3:
            _add_bracket(random, parent)
        elif child.height() == 2:
            child.set_label(child.label() if child.label() == "-NONE-" else random.choice(TAGS))
        elif random.random() < 0.4:
            child.set_label(random.choice(PHRASES))
        else:
            parent[index : index + 1] = list(child)
            _add_bracket(random, parent)
    return tree


def one_line(tree):
    return tree.pformat(margin=10**6) + "\n"


def _add_bracket(random, siblings):
    start = random.randrange(len(siblings))
    end = random.randint(start + 1, len(siblings))
    siblings[start:end] = [Tree(random.choice(PHRASES), siblings[start:end])]
