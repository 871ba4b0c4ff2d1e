"""What every law must satisfy: its mean, transform, sampler, pieces and derivatives agree with its density."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from rpgt.laws import LAWS, Atom, Bell, Stretch
from rpgt.laws.maths import ARRAYS
from rpgt.model.laws import parse_law

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

EXAMPLES = [
    "exponential(rate=0.4)",
    "exponential(mean=3)",
    "erlang(shape=3, mean=5)",
    "gamma(shape=0.7, scale=3)",
    "gamma(shape=2.5, rate=0.5)",
    "weibull(shape=0.8, mean=4)",
    "weibull(shape=6, scale=4)",
    "lognormal(mu=1, sigma=0.8)",
    "lognormal(mean=5, sd=1)",
    "deterministic(value=4)",
    "uniform(low=1, high=6)",
    "rayleigh(sigma=3)",
    "rayleigh(mean=3)",
    "lindley(theta=0.4)",
    "lindley(mean=0.3)",
    "inverse_gaussian(mean=4, shape=0.5)",
    "inverse_gaussian(mean=4, shape=300)",
    "empirical(2, 3.5, 8, 3.5)",
    "mixture(0.5, weibull(shape=2, mean=3), 0.3, deterministic(value=2), 0.2, uniform(low=0, high=9))",
    "mixture(0.9, erlang(shape=2, mean=1), 0.1, lindley(theta=0.1))",
    "shifted(0.1, weibull(shape=1.5, scale=3))",
    "shifted(0.1, mixture(0.5, empirical(0.2, 4), 0.5, shifted(1, exponential(mean=2))))",
    stats.triang(0.3, loc=1, scale=6),
    stats.fisk(4, scale=3),
    stats.truncate(stats.Normal(mu=3, sigma=2), lb=0),
]


@pytest.fixture(params=EXAMPLES, ids=lambda example: example if isinstance(example, str) else "scipy")
def law(request):
    written = parse_law(request.param)
    return written.family.at({key: value.value({}) for key, value in written.arguments.items()})


def expected(law, function, upto=np.inf):
    """E[f(T); T ≤ upto], from the density and the atoms alone."""
    ends = sorted({min(float(end), upto) for end in (0, 0.5, 2, 5, 20, 200, np.inf, *law.kinks())})
    smooth = sum(
        integrate.quad(lambda t: function(t) * law.density(np.array(t)), *span, epsabs=1e-11, epsrel=1e-11)[0]
        for span in pairwise(ends)
    )
    return smooth + sum(chance * function(time) for chance, time in law.atoms() if time <= upto)


def test_every_law_with_numbers_has_an_example():
    assert {parse_law(example).family.name for example in EXAMPLES} == {*LAWS, "scipy"} - {"general"}


def test_the_mean_and_the_survival_function_agree_with_the_density(law):
    assert not any(bad.any() for bad, _, _ in law.faults())
    assert law.mean == pytest.approx(expected(law, lambda t: t), rel=1e-9)
    for t in (0.7, 3.7):
        assert law.cdf(np.array(t)) == pytest.approx(expected(law, lambda _: 1, t), abs=1e-9)
    times = np.array([0, 0.7, 3.7, 1e9, np.inf])
    assert law.survival(times) + law.cdf(times) == pytest.approx(1)
    assert not np.isnan(law.density(times[:-1])).any()


def test_the_transform_agrees_with_the_density(law):
    s = 0.3 - 1.1j
    value = expected(law, lambda t: np.exp(-s * t).real) + 1j * expected(law, lambda t: np.exp(-s * t).imag)
    assert law.transform(np.array([0, s, s.conjugate()])) == pytest.approx([1, value, value.conjugate()], abs=1e-9)


def test_the_pieces_add_up_to_the_law(law):
    def survival(piece, t):
        if isinstance(piece, Atom):
            return t < piece.time
        if isinstance(piece, Stretch):
            return np.clip((piece.high - t) / (piece.high - piece.low), 0, 1)
        return piece.survival(np.log(t) - piece.centre if isinstance(piece, Bell) else t)

    times, s = np.geomspace(0.01, 50, 30), np.array([0.2, 0.1 + 0.5j])
    assert sum(weight * survival(piece, times) for weight, piece in law.pieces()) == pytest.approx(law.survival(times))
    assert sum(weight * piece.transform(s) for weight, piece in law.pieces()) == pytest.approx(
        law.transform(s), abs=1e-10
    )


def test_a_law_that_calls_itself_smooth_has_neither_atoms_nor_kinks(law):
    assert not law.is_smooth or all(isinstance(piece, Bell) for _, piece in law.pieces())


def test_quantiles_invert_the_distribution_function(law):
    chances = np.array([1e-6, 0.013, 0.41, 0.77, 1 - 1e-6])
    times = law.quantile(chances)
    assert (law.cdf(times * (1 - 1e-8)) <= chances).all()
    assert (law.cdf(times * (1 + 1e-8)) >= chances).all()
    assert (law.support()[0] <= times).all()
    assert (times <= law.support()[1]).all()


def test_draws_follow_the_law(law):
    draws = law.sample(np.random.default_rng(1), 20_000)
    times = np.quantile(draws, np.linspace(0.01, 0.99, 50))
    assert (draws[:10_000, None] <= times).mean(axis=0) == pytest.approx(law.cdf(times), abs=0.02)


def test_the_slope_of_the_mean_in_each_argument_agrees_with_the_density(law):
    for key in list(law.given)[:3]:
        step = 1e-4 * law.room(key)
        below, above = (law.relaxed().at(law.given | {key: law.given[key] + change}) for change in (-step, step))
        assert not any(bad.any() for bad, _, _ in above.faults())
        change = law.mean_in(ARRAYS, above.given) - law.mean_in(ARRAYS, below.given)
        assert change == pytest.approx(expected(above, lambda t: t) - expected(below, lambda t: t), abs=1e-8)


def test_stages_have_the_laws_transform(law):
    if stages := law.stages():
        assert sum(w * (rate / (rate + 0.3)) ** n for w, n, rate in stages) == pytest.approx(
            law.transform(np.array(0.3 + 0j))
        )


def test_many_points_at_once_give_what_each_gives_alone(law):
    grow = {"time": [1, 2], "rate": [1, 0.5], "number": [1, 1]}
    many = pickle.loads(pickle.dumps(law.at({k: v * np.array(grow[law.dimension(k)]) for k, v in law.given.items()})))
    times = np.array([0.5, 3.0, 7.0])
    for function in ("survival", "density", "time_at"):
        together = np.broadcast_to(getattr(many.columns(), function)(times), (2, 3))
        assert together == pytest.approx(np.array([getattr(many.take(at), function)(times) for at in range(2)]))
