"""Reading a drawing back from its SVG."""

import itertools
import xml.etree.ElementTree as ET

SVG = "{http://www.w3.org/2000/svg}"


def svg_groups(svg, kind):
    groups = ET.fromstring(svg).iter(f"{SVG}g")
    return {group.get("id"): group for group in groups if group.get("id").startswith(kind)}


def lines_of(group):
    return ["".join(text.itertext()).strip() for text in group.iter(f"{SVG}text")]


def text_boxes(svg):
    for text in ET.fromstring(svg).iter(f"{SVG}text"):
        x, y, width, size = (float(text.get(key)) for key in ("x", "y", "textLength", "font-size"))
        left = x - width / 2 * (text.get("text-anchor") == "middle")
        yield left, y - 0.7 * size, left + width, y + 0.1 * size


def assert_no_text_on_another(svg):
    for one, other in itertools.combinations(text_boxes(svg), 2):
        assert one[2] <= other[0] or other[2] <= one[0] or one[3] <= other[1] or other[3] <= one[1]
