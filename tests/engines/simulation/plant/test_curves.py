"""Simulated curves against closed forms."""

import numpy as np
import pytest

import rpgt
from rpgt.engines.interface import Question
from rpgt.engines.simulation.plant import curves as module
from rpgt.engines.simulation.plant.curves import curves

TIMES = np.array([40, 0, 2, 10, 10.0])


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(module, "FIRST_ROUND", 300_000)
    monkeypatch.setattr(module, "budget_for", lambda _: 1_200_000)


def agrees(curve, exact, within):
    return (np.abs(curve.values - exact) <= 2 * curve.errors + 1e-15).all() and curve.errors.max() < within


@pytest.mark.parametrize("rate", [0.05, 1e-9])
@pytest.mark.parametrize("drawn", [False, True])
def test_one_unit(rate, drawn):
    question = Question(rpgt.from_dict({"units": {"pump": {"failure": rate, "mttr": 4}}}))
    question = question.with_diagram(*question.prepared) if drawn else question
    total, scale = rate + 0.25, min(40 * rate, 1)
    out = -rate / total * np.expm1(-total * TIMES)
    found = curves(question, TIMES, ["unavailability", "failure_frequency"], False)
    assert agrees(found.reliability, np.exp(-rate * TIMES), 0.05 * scale)
    assert agrees(found.measures["unavailability"], out, 0.03 * scale)
    assert agrees(found.measures["failure_frequency"], rate * (1 - out), 2 * rate)
    found = curves(question, TIMES, ["unavailability", "failure_frequency"], True)
    stopped = (rate * TIMES - out) / total
    assert agrees(found.measures["unavailability"], stopped, 0.1 * stopped.max())
    assert agrees(found.measures["failure_frequency"], rate * (TIMES - stopped), 0.1 * 40 * rate)


def test_a_series_that_wears():
    unit = {"failure": "weibull(shape=2, scale=200)", "repair": "lognormal(mean=3, sd=2)"}
    question = Question(rpgt.from_dict({"units": {f"u{at}": unit for at in range(40)}}))
    assert agrees(curves(question, TIMES, [], False).reliability, np.exp(-40 * (TIMES / 200) ** 2), 0.03)


def test_a_time_out_of_reach_is_refused():
    with pytest.raises(rpgt.RpgtError, match="can reach about the time"):
        curves(Question(rpgt.example("hybrid_boiler")), np.array([1e15]), ["availability"], False)
