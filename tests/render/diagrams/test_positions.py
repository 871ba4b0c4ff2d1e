"""States lie where they are put, arrows go round them, and awkward diagrams stay legible. All is read from the SVG."""

import itertools
import re

import networkx as nx
import numpy as np
import pytest
from diagram_support import SVG, assert_no_text_on_another, lines_of, svg_groups
from support import ROOT, known_model

import rpgt


def awkward(name):
    return rpgt.load(ROOT / "tests" / "data" / "diagrams" / f"{name}.yaml")


def points_in(text):
    return np.array([complex(float(x), -float(y)) for x, y in re.findall(r"(-?[\d.]+),(-?[\d.]+)", text)])


def boxes(svg):
    """Each state's centre and half diagonal, with y upward."""
    found = {}
    for name, group in svg_groups(svg, "state").items():
        if (shape := group.find(f"{SVG}ellipse")) is not None:
            x, y, wide, high = (float(shape.get(key)) for key in ("cx", "cy", "rx", "ry"))
            found[int(name[5:])] = complex(x, -y), complex(wide, high)
        else:
            corners = points_in(group.find(f"{SVG}polygon").get("points"))[:-1]
            found[int(name[5:])] = corners.mean(), complex(np.ptp(corners.real), np.ptp(corners.imag)) / 2
    return [found[at] for at in sorted(found)]


def curves(svg):
    t = np.linspace(0, 1, 200)
    basis = np.array([weight * t**k * (1 - t) ** (3 - k) for k, weight in enumerate((1, 3, 3, 1))])
    paths = (points_in(group.find(f"{SVG}path").get("d")) for group in svg_groups(svg, "transition").values())
    return [np.concatenate([path[at : at + 4] @ basis for at in range(0, len(path) - 3, 3)]) for path in paths]


def assert_arrows_avoid_the_states(svg):
    """An arrow may only be within a state's box near its own two ends."""
    for curve, (centre, half) in itertools.product(curves(svg), boxes(svg)):
        away = curve - centre
        inside = (abs(away.real) < half.real) & (abs(away.imag) < half.imag)
        assert not inside.any() or min(abs(away[[0, -1]])) < abs(half) + 10


def assert_drawn_at(drawing):
    centres, places = (
        np.array([centre for centre, _ in boxes(drawing.svg)]),
        np.array([complex(*at) for at in drawing.pos.values()]),
    )
    scale = abs(centres[1] - centres[0]) / abs(places[1] - places[0])
    assert centres - centres[0] == pytest.approx(scale * (places - places[0]), abs=3)


@pytest.mark.parametrize(
    "layout", [nx.circular_layout, lambda graph: {s: (1e-6 * at, 5) for at, s in enumerate(graph)}]
)
def test_states_lie_where_they_are_put_and_arrows_go_round_them(layout):
    model = known_model("boiler_two_fans")
    pos = layout(model.graph)
    drawing = rpgt.draw(model, pos=pos)
    assert drawing.pos == {state: tuple(at) for state, at in pos.items()}
    assert_drawn_at(drawing)
    assert_arrows_avoid_the_states(drawing.svg)
    assert_no_text_on_another(drawing.svg)


def test_the_rest_are_laid_out_around_the_models_own_places_and_the_argument_wins():
    model = known_model("power_plant")
    model.graph.nodes["S0"]["pos"], model.graph.nodes["S1"]["pos"] = (0, 0), (5, 5)
    drawing = rpgt.draw(model, pos={"S1": (0, -300)})
    assert (drawing.pos["S0"], drawing.pos["S1"]) == ((0, 0), (0, -300))
    assert_drawn_at(drawing)
    assert_arrows_avoid_the_states(drawing.svg)
    assert "pos=" not in rpgt.draw(model, layout="down").dot


def test_our_own_layout_comes_back_as_it_was():
    model = awkward("slow_to_draw")
    first = rpgt.draw(model)
    assert_drawn_at(first)
    assert_arrows_avoid_the_states(first.svg)
    assert rpgt.draw(model, pos=first.pos).svg == first.svg


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pos": {"S99": (0, 0)}}, "unknown state"),
        ({"pos": {"S0": (0, np.nan)}}, "pos of S0 must be two numbers"),
        ({"pos": {"S0": (0, 1, 2)}}, "pos of S0 must be two numbers"),
        ({"pos": {"S0": (1, 1), "S2": (1, 1)}}, "S0 and S2 on top of each other"),
        ({"pos": [(0, 0)]}, "takes a mapping"),
        ({"pos": {}, "layout": "down"}, "either it or pos"),
    ],
)
def test_bad_places_are_refused(options, cause):
    with pytest.raises(rpgt.RpgtError, match=cause):
        rpgt.draw(known_model("power_plant"), **options)


@pytest.mark.parametrize("layout", ["auto", "right"])
@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_loops_and_their_labels_keep_apart(layout):
    svg = rpgt.draw(awkward("self_loops"), layout=layout).svg
    assert_no_text_on_another(svg)
    for one, other in itertools.combinations(curves(svg), 2):
        assert abs(one[40:-40, None] - other[40:-40]).min() > 3


def test_a_name_that_runs_right_to_left_is_set_apart_from_its_neighbours():
    arrows = svg_groups(rpgt.draw(awkward("right_to_left")).svg, "transition").values()
    assert [lines_of(arrow)[0].replace("\u200e", "") for arrow in arrows] == [
        "2·\u2068תקלה\u2069",
        "\u2068תיקון\u2069(t)",
    ]


def test_a_letter_that_no_font_has_is_reported():
    model = rpgt.Model().add_state("\U00030ede").add_state("Щ", "failed").add_transition("\U00030ede", "Щ", 1)
    with pytest.warns(rpgt.RpgtWarning, match="no installed font has \U00030ede,"):
        rpgt.draw(model.add_transition("Щ", "\U00030ede", 1)).svg  # noqa: B018


def test_a_model_with_no_values_is_drawn_without_numbers():
    model = awkward("symbols_only")
    assert "λ" in rpgt.draw(model, circuits=True).dot
    model.activities["g"] = "weibull(shape=2, mean=5)"
    assert " = " not in rpgt.draw(model, labels="probabilities").dot
    with pytest.raises(rpgt.RpgtError, match="lambda has no value"):
        rpgt.draw(model, labels="values")


def test_a_place_may_be_given_by_any_node_that_equals_the_state():
    graph = nx.DiGraph([(0, (1, 2), {"rate": 1}), ((1, 2), 0, {"rate": 1})])
    nx.set_node_attributes(graph, {0: "up", (1, 2): "failed"}, "status")
    pos = {0.0: (3, 4), tuple(np.array([1, 2])): (5, 4)}
    assert rpgt.draw(rpgt.from_networkx(graph), pos=pos).pos == {"0": (3, 4), "(1, 2)": (5, 4)}
