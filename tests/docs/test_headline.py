"""The README's picture shows the README's table."""

from itertools import combinations, product
from xml.etree.ElementTree import fromstring

import pytest

from tools.plot_headline import PICTURE, README, Row, draw, place_labels, read_rows

TABLE = """\
| parser | F1 | training | sentences a second |
|---|--:|--:|--:|
| `ddop`, with [an encoder](docs/encoder.md) (an aside) | 90.0 | 1 hour | 1,000 |
| another † | 84 | 2 hours | 0.1 |
"""


def test_the_picture_is_up_to_date():
    expected = draw(read_rows(README.read_text("utf-8")))
    assert PICTURE.read_text("utf-8") == expected, "run: python -m tools.plot_headline"


def test_a_row_is_read_without_its_markup():
    assert read_rows(TABLE) == [Row("ddop, with an encoder", 90, 1000), Row("another †", 84, 0.1)]


def test_a_point_lies_at_the_ticks_of_its_figures():
    svg = fromstring(draw(read_rows(TABLE)))
    ticks = {text.text: text for text in svg.iterfind("*[@class='axes']/{*}text")}
    ours, peer = svg.find("*[@class='ours']/{*}circle"), svg.find("*[@class='peer']/{*}rect")
    half = float(peer.get("width")) / 2
    for x, y, speed, f1 in [
        (float(ours.get("cx")), float(ours.get("cy")), "1,000", "90"),
        (float(peer.get("x")) + half, float(peer.get("y")) + half, "0.1", "84"),
    ]:
        assert x == pytest.approx(float(ticks[speed].get("x")), abs=0.1)
        assert y == pytest.approx(float(ticks[f1].get("y")), abs=5)  # a text's y is its baseline
    assert (ours.get("fill"), peer.get("fill")) == (None, "#fff")


def test_labels_of_crowded_points_cover_nothing():
    points = [(400, 200), (420, 200), (440, 204), (780, 200)]
    boxes = [label.box for label in place_labels(["a name of some length"] * 4, points)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    for box, (x, y) in product(boxes, points):
        assert not (box.left < x < box.right and box.top < y < box.bottom)


def test_labels_that_cannot_fit_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        place_labels(["a name"] * 5, [(400, 200)] * 5)
