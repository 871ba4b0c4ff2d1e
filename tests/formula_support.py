"""Formulas evaluated in mpmath, with each law's density and survival function written out from the textbook."""

import functools
import random
import re

import mpmath as mp
import sympy
from sympy.core.function import AppliedUndef

import rpgt
from rpgt.model.validation import prepare

DIGITS = 34
_FUNCTIONS = {"exp": mp.exp, "log": mp.log, "gamma": mp.gamma, "uppergamma": mp.gammainc, "erfc": mp.erfc}


_STANDARD = dict.fromkeys(("erlang", "gamma", "weibull"), ("shape", "scale")) | {
    "exponential": ("rate",), "lognormal": ("mu", "sigma"), "deterministic": ("mean",), "uniform": ("low", "high"),
}  # fmt: skip


def curves(kind, law):
    """The density, the survival function, and the points at which to cut an integral over them."""
    if kind == "exponential":
        return curves("gamma", {"shape": mp.mpf(1), "scale": 1 / law["rate"]})
    if kind == "deterministic":
        return None, lambda t: mp.mpf(t < law["mean"]), [law["mean"]]
    if kind == "uniform":
        low, high = law["low"], law["high"]
        return (
            lambda t: (low < t < high) / (high - low),
            lambda t: min(1, max(0, (high - t) / (high - low))),
            [low, high],
        )
    if kind == "lognormal":
        mu, sigma = law["mu"], law["sigma"]
        return lambda t: mp.npdf(mp.log(t), mu, sigma) / t, lambda t: mp.ncdf(-mp.log(t), -mu, sigma), [mp.exp(mu)]
    k, scale = law["shape"], law["scale"]
    if kind == "weibull":
        return (
            lambda t: k / t * (t / scale) ** k * mp.exp(-((t / scale) ** k)),
            lambda t: mp.exp(-((t / scale) ** k)),
            [scale],
        )
    return (
        lambda t: (t / scale) ** k * mp.exp(-t / scale) / (t * mp.gamma(k)),
        lambda t: mp.gammainc(k, t / scale, regularized=True),
        [k * scale],
    )


@functools.cache
def moment(kind, arguments, n, s):
    """E[Tⁿ exp(-sT)]."""
    law = dict(arguments)
    if kind == "deterministic":
        return law["mean"] ** n * mp.exp(-s * law["mean"])
    if kind in ("exponential", "erlang", "gamma"):
        k, scale = (1, 1 / law["rate"]) if kind == "exponential" else (law["shape"], law["scale"])
        return mp.rf(k, n) * scale**n * (1 + s * scale) ** (-k - n)
    if kind == "uniform":
        return mp.quad(lambda t: t**n * mp.exp(-s * t), [law["low"], law["high"]]) / (law["high"] - law["low"])
    if kind == "weibull":
        time, weight, ends = lambda u: law["scale"] * u ** (1 / law["shape"]), lambda u: mp.exp(-u), [0, 1, 10, 120]
    else:
        time, weight, ends = lambda u: mp.exp(law["mu"] + law["sigma"] * u), mp.npdf, [-14, 0, 16]
    return mp.quad(lambda u: time(u) ** n * mp.exp(-s * time(u)) * weight(u), ends)


class Evaluator:
    """The value of formulas at the model's parameters and laws; `known` has further symbols by name."""

    def __init__(self, model, parameters=None, known=()):
        compiled, points = prepare(model, parameters)
        with mp.workdps(DIGITS):
            self.names = {name: mp.mpf(f"{float(x):.15g}") for name, x in points.parameters.items()} | dict(known)
            self.laws = {
                name: (
                    law.name,
                    {key: mp.mpf(f"{getattr(law, key).item():.15g}") for key in _STANDARD.get(law.name, ())},
                )
                for name, law in zip(compiled.activities, points.laws, strict=True)
            }
        self.seen = {}

    def precise(self, formula):
        with mp.workdps(DIGITS):
            return self.value(formula, {})

    def __call__(self, formula):
        return float(mp.re(self.precise(formula)))

    def moment(self, activity, n, s):
        kind, law = self.laws[activity.strip('"')]
        return moment(kind, tuple(law.items()), n, s)

    def value(self, node, bound):
        if bound:
            return self.compute(node, bound)
        if node not in self.seen:
            self.seen[node] = self.compute(node, bound)
        return self.seen[node]

    def compute(self, node, bound):
        if node.is_Symbol:
            mean = re.fullmatch(r"mean\((.*)\)", node.name)
            return bound[node] if node in bound else self.moment(mean[1], 1, 0) if mean else self.names[node.name]
        if not node.args:
            return mp.nan if node is sympy.nan else node._to_mpmath(mp.mp.prec)
        if isinstance(node, sympy.Integral):
            return self.integral(node)
        arguments = [self.value(argument, bound) for argument in node.args]
        if isinstance(node, AppliedUndef):
            return self.law_function(node.name, *arguments)
        if node.is_Pow:
            return mp.inf if arguments[0] == 0 and arguments[1] < 0 else arguments[0] ** arguments[1]
        name = type(node).__name__
        if name == "root":
            roots = mp.polyroots(arguments[1:], maxsteps=500, extraprec=200)
            return sorted(roots, key=lambda x: (float(x.real), float(x.imag)))[int(arguments[0]) - 1]
        gather = {"Add": mp.fsum, "Mul": mp.fprod, "Min": min, "Max": max}
        return gather[name](arguments) if name in gather else _FUNCTIONS[name](*arguments)

    def law_function(self, name, argument):
        if match := re.fullmatch(r"(.*)\*(?:('*)|\^\((\d+)\))", name):
            n = int(match[3] or len(match[2]))
            return (-1) ** n * self.moment(match[1], n, argument)
        curve, activity = re.fullmatch(r"(density|survival)\((.*)\)", name).groups()
        return curves(*self.laws[activity])[curve == "survival"](argument)

    def integral(self, node):
        (variable, *ends), laws = node.limits[0], self.laws.values()
        low, high = (self.value(end, {}) for end in ends)
        is_race = node.has(AppliedUndef, sympy.erfc, sympy.uppergamma) or high < mp.inf
        cuts = sorted(cut for law in laws for cut in curves(*law)[2] if low < cut < high) if is_race else [1]
        with mp.workdps(15 if is_race else DIGITS):
            return mp.quad(lambda t: self.value(node.function, {variable: t}), [low, *cuts, high])


def measures_at(model, level, parameters=None, found=None):
    """Each measure's formula as a number. The kernel's symbols get their values from the level `transforms`."""
    found = found or rpgt.formulas(model, level)
    evaluate = Evaluator(model, parameters)
    if level == "kernel":
        evaluate.names |= {name: evaluate.precise(x) for name, x in rpgt.formulas(model, "transforms").kernel.items()}
    return {name: evaluate(formula) for name, formula in found.items()}


def build(states, transitions, parameters=(), activities=(), measures=()):
    """A model from short texts: a transition is (from, to, rate) or (from, to, "@activity"), with options last."""
    model = rpgt.Model("test")
    for name, value in dict(parameters).items():
        model.add_parameter(name, value)
    for name, law in dict(activities).items():
        model.add_activity(name, law)
    for name, status in states.items():
        model.add_state(name, **(status if isinstance(status, dict) else {"status": status}))
    for source, target, how, *options in transitions:
        clock = {"after": how[1:]} if str(how).startswith("@") else {"rate": how}
        model.add_transition(source, target, **clock, **(options[0] if options else {}))
    for name, text in dict(measures).items():
        model.add_measure(name, text)
    return model


def cold_standby(law="general", units=2):
    states = {f"S{down}": "up" if down < units else "failed" for down in range(units + 1)}
    moves = [move for k in range(units) for move in ((f"S{k}", f"S{k + 1}", "lambda"), (f"S{k + 1}", f"S{k}", "@g"))]
    return build(states, moves, {"lambda": 0.02}, {"g": law})


def random_model(seed):
    """Up to five states, with carried chains, cycles, restarts, self-loops, parallel moves, branches and traps."""
    chance = random.Random(seed)
    names = [f"S{at}" for at in range(chance.randint(2, 5))]
    states = {name: chance.choice(["up", "up", "reduced", "down", "failed", "failed"]) for name in names}
    states["S0"] = "up"
    laws = ["deterministic(value=T)", "erlang(shape=2, mean=T)", "uniform(low=1, high=2*T)", "exponential(rate=1/T)"]
    activities = {"g": chance.choice([*laws, "gamma(shape=1.5, mean=2)"]), "h": chance.choice(laws)}
    moves = [("S0", "S1", "a", {"tags": ["marked"]})]
    for name in names:
        for _ in range(chance.choice([0, 1, 1, 2, 2, 3])):
            options = {"restart": chance.random() < 0.2, "tags": ["marked"] * (chance.random() < 0.3)}
            moves.append((name, chance.choice(names), chance.choice(["a", "b", "2*a", 0.3]), options))
        if activity := chance.choice(["@g", "@g", "@h", None]):
            branches = chance.choice([[{}], [{"probability": "c", "tags": ["marked"]}, {"probability": "1 - c"}]])
            moves += [(name, chance.choice(names), activity, options) for options in branches]
    measures = {"marks": "count(marked)", "second": "time(S1) + 2*entries(S1)"}
    return build(states, moves, {"a": 0.231, "b": 0.577, "c": 0.35, "T": 1.7}, activities, measures)
