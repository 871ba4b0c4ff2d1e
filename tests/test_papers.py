"""The audit of the five papers, against figures from an independent solution at 60 digits."""

import runpy

import pytest
from support import ROOT, close

# Label: the exact value and the paper's, at the values in the model file.
DIFFERING = {
    "hybrid_boiler": {
        "V_8,0 as printed": (14.4, 0.36 / (0.99 * 0.81 * 0.85)),
        "V_8,0 with p_5,4 for the second p_4,5": (14.4, 0.58097),
        "V_8,0 by the product rule": (14.4, 1.81638),
        "T0": (3.32278, 3.32278 / 0.85),
        "A0": (0.664948, 0.664948 * 14.4),
        "B0": (0.443299, None),
        "V0, the visits": (None, None),
    },
    "boiler_two_fans": {
        "K1": (0.170396, 35.188),
        "K2": (0.049452, 20.339),
        "N1/D1": (None, None),
        "N1/D1, with K1 and K2 put right": (None, None),
        "N3, over the right D1": (None, None),
        "N3 with p_35 + p_36, over the right D1": (None, None),
        "N4, over the right D1": (None, None),
        "N5, over the right D1": (None, None),
    },
    "power_plant": {"mu_2": (20, 1)},
    "water_system": {},
    "centrifuge": {},
}


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "examples" / "audit_papers.py"))


@pytest.fixture(scope="module")
def verdicts(script):
    return {(plant, claim.label): verdict for plant, claim, verdict in script["verdicts"]()}


def test_just_these_formulas_differ(verdicts):
    formulas = {key: verdict for key, verdict in verdicts.items() if not key[1].startswith(("Table", "Figure"))}
    differing = {(plant, label): values for plant, own in DIFFERING.items() for label, values in own.items()}
    assert {key for key, verdict in formulas.items() if not verdict.holds} == set(differing)
    for key, values in differing.items():
        for found, expected in zip((formulas[key].exact, formulas[key].claimed), values, strict=True):
            assert expected is None or found == close(expected, 2e-5), key


def test_the_printed_figures(verdicts):
    figures = {label: verdict for (_, label), verdict in verdicts.items() if label.startswith(("Table", "Figure"))}
    assert not any(figures.values())
    assert figures["Table 1, m = 0.15, h = 0.8"].exact == close(0.637799, 1e-6)
    assert figures["Table 4, MTSF"].exact == close(8380.65, 1e-6)
    assert figures["Table 4, reduced over full availability, p = 0.2"].exact == close(0.00690615, 1e-6)
    third = figures["Figure 3, N taken for the MTSF, lambda1 = 0.002"]
    assert (third.exact, third.claimed) == close((598.38, 117.33), 1e-5)


def test_the_break_even_revenue_is_linear_in_the_failure_rate(script):
    assert all(map(script["cut_off_is_linear"], script["CUT_OFFS"]))
