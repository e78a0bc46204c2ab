"""An explanation as text."""

import io
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from ddop_bridge.explanation import captions
from ddop_bridge.explanation.content import Content, Fragment
from ddop_bridge.explanation.notation import bracketed, is_right_to_left, printable
from ddop_bridge.explanation.terminal_tree import draw_tree, in_place

DEFAULT_WIDTH = 100
_INDENT = 6
_EXAMPLE_WORDS = 24


def as_text(content: Content, width: int = DEFAULT_WIDTH, coloured: bool = False) -> str:
    stream = io.StringIO()
    console = Console(
        file=stream, width=width, color_system="256" if coloured else None, no_color=False,
        force_jupyter=False,
    )  # fmt: skip
    for line in _Writer(console).lines(content):
        line.rstrip()
        console.print(line, soft_wrap=True)
    return stream.getvalue()


class _Writer:
    def __init__(self, console: Console) -> None:
        self._console = console

    def lines(self, content: Content) -> Iterator[Text]:
        mirrored = is_right_to_left(content.words)
        yield from self._wrapped(Text(printable(" ".join(content.words)), "bold"))
        for title, note, nodes in captions.figures(content):
            yield from self._heading(title, note)
            yield from draw_tree(nodes, self._console.width, mirrored)
        if content.fragments:
            yield from self._heading(*captions.fragments_heading(content))
        for number, fragment in enumerate(content.fragments, 1):
            yield from self._fragment(number, fragment)
        if content.rivals:
            yield from self._heading(*captions.rivals_heading(content))
        for rival in content.rivals:
            lines = [
                Text.assemble((printable(text), "bold"), "  ", in_place(captions.abridged(words)))
                for text, words in rival.changes
            ]
            if remark := captions.rival_remark(rival):
                lines.append(Text(f"({remark})", "dim"))
            yield from self._item(Text(captions.percent(rival.share)), lines)

    def _heading(self, title: str, note: str) -> Iterator[Text]:
        yield Text()
        yield from self._wrapped(Text(title, "bold"))
        yield from self._wrapped(Text(printable(note), "dim"))
        yield Text()

    def _fragment(self, number: int, fragment: Fragment) -> Iterator[Text]:
        colour = captions.colour(number)
        lines = [Text(printable(bracketed(fragment.nodes)), colour)]
        remarks = [captions.facts(fragment), *captions.unknown_words(fragment)]
        lines += [Text(printable(remark)) for remark in remarks if remark]
        if fragment.example:
            words = captions.excerpt(fragment.example, _EXAMPLE_WORDS)
            styled = [Text(printable(w), f"bold {colour}" if own else "dim") for w, own in words]
            source = Text(f"tree {fragment.example.number:,}:", "dim")
            lines.append(Text(" ").join([source, *styled]))
        yield from self._item(Text(f"[{number}]", f"bold {colour}"), lines)

    def _item(self, head: Text, paragraphs: list[Text]) -> Iterator[Text]:
        for paragraph in paragraphs:
            for line in self._wrapped(paragraph, _INDENT):
                yield Text.assemble(" " * (_INDENT - 1 - head.cell_len), head, " ", line)
                head = Text()

    def _wrapped(self, text: Text, indent: int = 0) -> Iterator[Text]:
        yield from text.wrap(self._console, max(self._console.width - indent, 10))
