"""The laws that stand in for others."""

import numpy as np
import pytest
from scipy import linalg, stats

from rpgt.engines.phases.fit import Setting, fits_of, stages_of
from rpgt.laws import LAWS

pytestmark = pytest.mark.filterwarnings("ignore:overflow")
TIMES = np.array([0.05, 0.3, 1, 2, 4])


def survival(phases):
    return np.array([phases.start @ linalg.expm(phases.rates * time) @ phases.running for time in TIMES])


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (LAWS["weibull"](shape=3, scale=50), stats.weibull_min(3, scale=50)),
        (LAWS["gamma"](shape=0.6, scale=2), stats.gamma(0.6, scale=2)),
        (LAWS["lognormal"](mu=0, sigma=1), stats.lognorm(1)),
    ],
)
def test_a_fit_has_the_mean_and_nearly_the_survival_of_its_law(law, same):
    fit = fits_of(law, Setting(10 / same.mean(), 1)).within(1e-7, 0)
    assert fit.start @ np.linalg.solve(-fit.rates, fit.running) == pytest.approx(1, abs=1e-12)
    assert survival(fit) == pytest.approx(same.sf(TIMES * same.mean()), abs=1e-6)


def test_laws_share_their_fits_only_if_they_differ_in_scale_alone():
    def fits(shape, mean):
        return fits_of(LAWS["weibull"](shape=shape, mean=mean), Setting(0, 2))

    assert fits(2, 1) is fits(2, 700)
    assert fits(2, 1) is not fits(2 + 1e-9, 1)


def test_stages_stand_for_themselves():
    theta = 1.5
    assert survival(stages_of(LAWS["lindley"](theta=theta))) == pytest.approx(
        (1 + theta * TIMES / (1 + theta)) * np.exp(-theta * TIMES), rel=1e-12
    )
