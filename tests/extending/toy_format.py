"""An output format: the tags alone."""


def tags(sentence, parse):
    return f"{sentence.line}: " + " ".join(tag for _, tag in parse.tree.pos())
