"""The SVG picture as PNG and as PDF, in the fonts of this machine."""

import math
import re
from collections.abc import Sequence

from ddop_bridge.explanation.content import Content
from ddop_bridge.explanation.picture import as_svg
from ddop_bridge.support.errors import DdopError

_MOST_PIXELS = 100_000_000  # 400 MB while it is drawn
_SCALE = 2.0  # sharp on today's screens


def as_png(contents: Sequence[Content]) -> bytes:
    """Draw the explanations as a PNG file."""
    import vl_convert

    svg = as_svg(contents)
    width, height = map(int, re.findall(r' (?:width|height)="(\d+)"', svg)[:2])
    if width * height > _MOST_PIXELS:
        raise DdopError(
            f"the picture has {width:,} by {height:,} pixels, past the limit of {_MOST_PIXELS:,}; "
            "explain fewer sentences, or ask for pdf, svg or html"
        )
    return vl_convert.svg_to_png(svg, scale=min(_SCALE, math.sqrt(_MOST_PIXELS / width / height)))


def as_pdf(contents: Sequence[Content]) -> bytes:
    """Draw the explanations as a PDF file of one page."""
    import vl_convert

    return vl_convert.svg_to_pdf(as_svg(contents))
