"""Explaining a parse from Python."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ddop_bridge.api.result import Parse, flat_tree_of
from ddop_bridge.api.sentence_parser import SentenceParser, chooser_for
from ddop_bridge.engines.interface import Found
from ddop_bridge.explanation import DEFAULT_RUNNERS_UP
from ddop_bridge.explanation.building import build, unexplained, with_overruled
from ddop_bridge.explanation.content import Content
from ddop_bridge.explanation.joining import joined
from ddop_bridge.explanation.page import as_html
from ddop_bridge.explanation.picture import as_svg
from ddop_bridge.explanation.rendering import as_pdf, as_png
from ddop_bridge.explanation.terminal import as_text
from ddop_bridge.storage.model import Model
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.settings import whole_number
from ddop_bridge.treebank.sentences import Sentence

if TYPE_CHECKING:
    from ddop_bridge.api.parser import Tokens


@dataclass(frozen=True, repr=False)
class Explanation:
    """Why a sentence got its `parse`. `str` gives the text, and a notebook shows the picture."""

    parse: Parse
    _content: Content

    def __repr__(self) -> str:
        return f"<explanation of {self.parse}>"

    def __str__(self) -> str:
        return as_text(self._content)

    def svg(self) -> str:
        """The picture, as the text of an SVG file."""
        return as_svg([self._content])

    def html(self) -> str:
        """The page, which needs no other file."""
        return as_html([self._content])

    def png(self) -> bytes:
        """The picture, as the content of a PNG file."""
        return as_png([self._content])

    def pdf(self) -> bytes:
        """The picture, as the content of a PDF file."""
        return as_pdf([self._content])

    _repr_svg_ = svg


def explain(
    model: Model | PathLike,
    sentence: "Tokens",
    *,
    runners_up: int = DEFAULT_RUNNERS_UP,
    brackets: Iterable[Any] | None = None,
    **options: Any,
) -> Explanation:
    """What `ddop explain` shows for one sentence.

    `brackets` are as in `Parser.analyse`, and `options` are those of `Parser`.
    """
    # Imported here, so that the command does without NLTK.
    from ddop_bridge.api.parser import Parser, as_sentence, sentence_parser_of

    whole = as_sentence(sentence, options.get("bracketed", False), brackets)
    if not whole.words:
        raise DdopError("there is no sentence to explain")
    runners_up = whole_number("runners_up", runners_up)
    with Parser(model, **options) as parser:
        inner = sentence_parser_of(parser)
        return Explanation(*explain_with(inner, inner.checked(whole), runners_up))


def explain_with(
    parser: SentenceParser, sentence: Sentence, runners_up: int
) -> tuple[Parse, Content]:
    """Parse one sentence, and gather what its explanation shows."""
    (found,) = parser.search([sentence])
    parse = parser.choose(sentence, found)
    if not isinstance(found, Found):
        return parse, unexplained(flat_tree_of(parse), parse.fallback)
    tree, first = flat_tree_of(parse), parser.model.first
    content = build(first, found.lattice, found.analysis, tree, runners_up)
    if grammars := found.analysis.grammars:
        alone = replace(parser.model, scorer=None, mixing=None)
        if parser.model.mixing and parser.model.mixing.neural_share == 1:
            alone = replace(alone, voting=None)  # its lambda is that of grammars that did not run
        choose = chooser_for(alone, parser.objective_settings, parser.engine_settings)
        theirs = choose(grammars, found.lattice).tree(sentence.words)
        content = with_overruled(content, tree, theirs, grammars)
    if parser.model.settings.crossing:
        content = joined(content, found.analysis)
    return parse, content
