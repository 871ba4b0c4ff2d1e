"""The control variates have the mean 0 on any plant, and take much of the variance out of a queue."""

import numpy as np
import pytest
from random_plants import random_plant
from simulation_coverage import busy

import rpgt
from rpgt.engines.simulation.plant.batches import Batch
from rpgt.engines.simulation.plant.layout import Layout
from rpgt.engines.simulation.plant.run import CONTROLS, OWN_COLUMNS, STOPPED, TIME
from rpgt.engines.simulation.plant.runs import Branching, Job, run
from rpgt.engines.simulation.plant.steadying import steadied
from rpgt.engines.simulation.rounds import Options
from rpgt.units.point import plant_at

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
LIVES = [
    "exponential(mean=60)",
    "weibull(shape=0.4, mean=60)",
    "weibull(shape=4, mean=60)",
    "uniform(low=30, high=90)",
    "mixture(0.5, deterministic(value=50), 0.5, exponential(mean=70))",
]
REPAIRS = ["exponential(mean=3)", "lognormal(mean=2, sd=3)", "deterministic(value=2.5)", "empirical(1, 2, 7)"]


def machine_of(plant):
    with np.errstate(all="ignore"):
        return Layout(plant_at(rpgt.from_dict(plant)), []).machine


def random_list(seed):
    chance = np.random.default_rng(seed)
    units = {
        f"u{at}": {
            "count": (count := int(chance.integers(2, 5))),
            "running": count - int(chance.integers(2)),
            "needed": count - 1,
            "failure": LIVES[(at + seed) % len(LIVES)],
            "repair": REPAIRS[(at + seed) % len(REPAIRS)],
            "priority": int(chance.integers(2)),
        }
        for at in range(4)
    }
    system = {"crews": 1 + seed % 2, "failures_while_failed": seed % 3 == 0, "preempt": seed % 4 == 0}
    return {"units": units, "system": system}


def with_laws(seed):
    laws = "exponential(rate=1.3)", "exponential(rate=0.6)", "weibull(shape=2.5, scale=1.2)", "gamma(shape=2, mean=0.6)"
    return random_plant(seed) | {"activities": dict(zip("efgh", laws, strict=True))}


@pytest.mark.parametrize("plant", [random_list, with_laws])
@pytest.mark.parametrize("seed", range(6))
def test_their_means_are_0(plant, seed):
    machine, branching = machine_of(plant(seed)), Branching(0.2, 5.0, 0.01) if seed % 2 else Branching()
    job = Job([np.inf], 2000, branching, steadies=True)
    job = job._replace(stretches=[run(machine, job, 0).rows[0, TIME] or 1.0], most=10**6)
    sums = np.array([run(machine, job, at).rows[0, CONTROLS:OWN_COLUMNS] for at in range(1, 101)])
    assert (np.abs(sums.mean(axis=0)) <= 4.5 * sums.std(axis=0) / 10).all()
    assert plant is with_laws or sums.std(axis=0).all()


def test_a_busy_crew_is_steadied():
    plant, exact = busy()
    with np.errstate(all="ignore"):
        batch = Batch(machine_of(plant), False, Options(1))
        batch.grow(300_000)
    raw, steady = (
        rows[:, 1:, STOPPED].sum(axis=1) / rows[:, 1:, TIME].sum(axis=1) for rows in (batch.rows, batch.steady)
    )
    assert steady.var() < raw.var() / 2
    assert steady.mean() == pytest.approx(exact["unavailability"], abs=4 * steady.std() / np.sqrt(len(steady)))


def made_up(offset=0.0, scale=1.0):
    """A tally of 10 for each unit of time, nearly all of whose noise is the first control variate."""
    chance, rows = np.random.default_rng(1), np.zeros((32, 5, OWN_COLUMNS + 1))
    luck = chance.normal(size=(32, 5))
    rows[..., TIME], rows[..., CONTROLS] = 1, scale * (luck + offset)
    rows[..., STOPPED] = scale * (10 + 2 * luck + 0.01 * chance.normal(size=luck.shape))
    rows[..., OWN_COLUMNS] = np.maximum(luck - 1, 0)
    return rows


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_the_regression_takes_out_the_luck(scale):
    with np.errstate(all="ignore"):
        steady = steadied(rows := made_up(scale=scale))
    assert steady[..., STOPPED] / scale == pytest.approx(10, abs=0.05)
    assert (steady[..., [TIME, OWN_COLUMNS]] == rows[..., [TIME, OWN_COLUMNS]]).all()  # the last is 0 in some runs


@pytest.mark.parametrize("offset", [1, np.nan, np.inf])
def test_a_control_variate_that_is_not_centred_is_left_out(offset):
    with np.errstate(all="ignore"):
        rows = made_up(offset)
        assert (steadied(rows)[..., STOPPED] == rows[..., STOPPED]).all()
