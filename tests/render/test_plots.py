from itertools import combinations

import numpy as np
import pytest
from support import DATA, ROOT, close, known_model, run

import rpgt
from rpgt.render.cut_offs import break_even_blocks, break_even_figure
from rpgt.render.figures import MOST_CURVES, figure_bytes
from rpgt.render.optima import optimum_figure
from rpgt.render.rankings import sensitivity_figure
from rpgt.render.sweeps import sweep_blocks, sweep_figure

FANS = rpgt.example("boiler_two_fans")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_curves_have_units_and_differ_without_colour():
    rates = np.arange(1, MOST_CURVES + 1) / 1000
    table = rpgt.sweep(FANS, {"lambda": np.geomspace(1e-6, 1e-2, 40), "lambda1": rates}, measures=["mtsf", "profit"])
    top, bottom = sweep_figure(table).axes
    labels = top.get_ylabel(), bottom.get_ylabel(), bottom.get_xlabel()
    assert labels == ("MTSF (hour)", "profit (money per hour)", "λ (per hour)")
    assert (top.get_xscale(), top.get_yscale(), bottom.get_yscale()) == ("log", "log", "linear")
    assert legend(top)[:2] == ["λ₁ = 0.001", "λ₁ = 0.002"]
    assert len({str(line._unscaled_dash_pattern) for line in top.lines}) == MOST_CURVES
    np.testing.assert_array_equal(top.lines[1].get_ydata(), table["mtsf"][table["lambda1"] == 0.002])


def test_a_heat_map_has_each_value_in_its_place():
    table = rpgt.sweep(rpgt.example("hybrid_boiler"), {"m": [0.2, 0.1], "h": [0.6, 0.7, 0.8]})
    axes, bar = sweep_figure(table, heat_map=True).axes
    by_h_and_m = [0.664948, 0.493671, 0.698774, 0.533561, 0.726368, 0.567568]
    assert axes.collections[0].get_array().ravel().tolist() == close(by_h_and_m, 1e-6)
    assert (axes.get_xlabel()[0], axes.get_ylabel()[0], bar.get_ylabel()) == (
        "m",
        "h",
        "availability (fraction of time)",
    )


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize(
    "values",
    [
        {"m": [0]},
        {"m": [0], "h": [1, 2]},
        {"m": np.linspace(-1, 1, 11), "h": np.geomspace(0.1, 100, 12)},
        [{"m": at % 11 + 1, "h": at + 1} for at in range(20)],
    ],
)
def test_awkward_sweeps_can_be_drawn(values):
    table = rpgt.sweep(rpgt.example("hybrid_boiler"), values, measures="mtsf")
    assert figure_bytes(sweep_figure(table), "png").startswith(b"\x89PNG")


def test_cut_off_points_and_the_optimum_are_marked():
    model = known_model("age_replacement")
    found = rpgt.break_even(model, "T", "cost", 1.2)
    (axes,) = break_even_figure([found]).axes
    assert axes.lines[-1].get_xydata().tolist() == [[found[0], 1.2], [found[1], 1.2]]
    assert [float(text.get_text()) for text in axes.texts] == close(found, 1e-4)
    assert found[0] / 4 < axes.get_xlim()[0] < found[0] < found[1] < axes.get_xlim()[1] < 4 * found[1]
    best = rpgt.optimize(model, "cost", {"T": (100, 900)}, goal="min")
    curve, mark = optimum_figure(best).axes[0].lines
    assert mark.get_xydata().tolist() == [close([best.parameters["T"], curve.get_ydata().min()])]


def test_a_tornado_points_right_for_a_rise_even_of_a_loss():
    table = rpgt.sensitivity(rpgt.example("centrifuge"), "profit", parameters={"C": 2000})
    (axes,) = sensitivity_figure(table).axes
    assert [text.get_text() for text in axes.get_yticklabels()][:2] == ["C", "C₀"]
    assert [np.sign(bar.get_width()) for bar in axes.containers[0]][:2] == [-1, 1]


def test_users_text_is_never_mathematics():
    model = rpgt.Model(r"$\nonsense{$ 5% <b>", time_unit="$^$").add_parameter("_x", 1).add_parameter("_y", 1)
    model.add_state("a").add_state("b", "failed").add_transition("a", "b", "_x").add_transition("b", "a", "_y")
    figure = sweep_figure(rpgt.sweep(model, {"_x": [1, 2], "_y": [1, 2]}))
    assert legend(figure.axes[0]) == ["_y = 1", "_y = 2"]
    others = (
        sensitivity_figure(rpgt.sensitivity(model, "mtsf")),
        break_even_figure([rpgt.break_even(model, "_x", "mtsf", 2)]),
    )
    for each in (figure, *others):
        assert b"<b>" not in figure_bytes(each, "svg")


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("sweep hybrid_boiler --vary m=0.1,0.2", "plot.png", b"\x89PNG"),
        ("break-even centrifuge C0 --vary lambda1=0.001,0.01", "plot.svg", b"<?xml"),
        ("sensitivity centrifuge", "plot.PDF", b"%PDF"),
        ("optimize MODEL --measure cost --goal min --vary T=100:900", "plot.svg", b"<?xml"),
    ],
)
def test_commands_write_the_same_plot_each_time(tmp_path, command, name, start):
    arguments = [ROOT / "examples" / "age_replacement.yaml" if word == "MODEL" else word for word in command.split()]
    contents = set()
    for _ in range(2):
        assert run(*arguments, "--plot", tmp_path / name).exit_code == 0
        contents.add((tmp_path / name).read_bytes())
    assert [content[: len(start)] for content in contents] == [start]


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (np.linspace(0.000111, 0.000129, 9), "linear"),
        (np.linspace(1000000, 1000009, 5), "linear"),
        (np.geomspace(1.1e-5, 9e-5, 9), "log"),
        (np.geomspace(1.1e-3, 2e-2, 9), "log"),
        ([1e-30, 1, 1e30], "log"),
    ],
)
def test_no_tick_labels_touch_and_there_is_no_title(values, scale):
    figure = sweep_figure(rpgt.sweep(FANS, {"C0": values, "lambda1": [0.000123456, 0.0002]}, measures="profit"))
    (axes,) = figure.axes
    axes.set_xscale(scale)
    figure_bytes(figure, "png", 100)
    low, high = axes.get_xlim()
    labels = [one for one in axes.get_xticklabels(which="both") if one.get_text()]
    boxes = [one.get_window_extent() for one in labels if low <= one.get_position()[0] <= high]
    assert len(boxes) > 1 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert len({one.get_text() for one in labels}) == len(labels)
    assert not axes.get_title()


def test_approximate_sweeps_and_cut_offs_show_their_errors():
    model = rpgt.load(DATA / "overlap" / "two_crews_lognormal.yaml")
    name = next(iter(model.parameters))
    values = {name: [model.parameters[name] * factor for factor in (1, 2)]}
    table = rpgt.sweep(model, values, measures="mtsf")
    assert all(" ± " in row[1] for row in sweep_blocks(table)[0].texts())
    (axes,) = sweep_figure(table).axes
    assert legend(axes) == ["± error"] and len(axes.collections) == 1
    found = rpgt.break_even(model, name, "mtsf", table["mtsf"].mean(), values[name])
    assert " ± " in break_even_blocks([found])[1].texts()[0][0]
    assert " ± " in break_even_figure([found]).axes[0].texts[0].get_text()
