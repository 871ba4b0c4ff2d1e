"""Matrix-exponential laws that stand in for a law, at rising orders.

Such a law has the survival function α·exp(At)·ε. It is a phase-type law whose "chances" may be negative or complex,
which makes the error fall geometrically with the order. Its Laplace transform is rational, so it is found by
fitting the law's own transform: vector fitting (Gustavsen and Semlyen, 1999) moves the poles -pₖ, and least squares
gives the rest. The phases are the orthonormal functions with those poles (Takenaka and Malmquist),

    φₖ(s) = αₖ/(s + pₖ) · Π_{j<k} (s - p̄ⱼ)/(s + pⱼ),    αₖ = √(2 Re pₖ),

for which A is triangular, and no coefficient is large however close two poles come. The mean is kept exactly.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rpgt.laws import Law
from rpgt.laws.maths import Complexes
from rpgt.model.diagram import Floats

MOST_PHASES = 56
_MOST_STAGES = 12
"""An Erlang law with more is fitted like any other."""
_SMOOTH_ANGLE, _ROUGH_ANGLE = 1.48, 1.35
"""The transform is fitted a little off the imaginary axis, where even that of a fixed time dies away."""
_PASSES = 4
_RARE, _RAREST = 1e-4, 1e-30
_STAGE_RATE = 6.0
_FINGERPRINT = np.geomspace(1e-3, 1e3, 24)


class Phases(NamedTuple):
    """A row vector x of phases starts as `start`, and follows x' = x·rates."""

    start: Complexes
    rates: Complexes
    """Upper triangular."""
    running: Complexes
    """x·running is the chance that the clock has not ended."""
    ending: Complexes
    """x·ending is the density of its end."""
    misfit: float = 0.0

    def slowed(self, factor: float) -> "Phases":
        return self._replace(rates=self.rates / factor, ending=self.ending / factor)


def _phases(start: Complexes, rates: Complexes, ending: Complexes, misfit: float = 0.0) -> Phases:
    running = np.linalg.solve(-rates, ending)
    return Phases(start, rates, running / (start @ running), ending / (start @ running), misfit)


def stages_of(law: Law) -> Phases | None:
    """The law itself, if it is a mixture of a few exponential stages."""
    parts = law.stages()
    if parts is None or sum(count for _, count, _ in parts) > _MOST_STAGES:
        return None
    weight, left, rate = np.array(
        [(weight * (at == 0), count - at, rate) for weight, count, rate in parts for at in range(count)], complex
    ).T
    ending = rate * (left == 1)
    return _phases(weight, np.diag((rate - ending)[:-1], 1) - np.diag(rate), ending)


class Setting(NamedTuple):
    """What goes on beside a clock. It responds to frequencies up to `pace`, and then less, as to the power -`decay`."""

    pace: float
    decay: float


class Fits:
    """Those of one shape of law in one setting, where its mean is the unit of time.

    A `strict` one keeps the digits of the chance that the law ends before such quick things, however small that is.
    Its first phases are plain stages, so that the chance is small as a product is, and not as a difference.
    """

    def __init__(self, law: Law, setting: Setting, strict: bool) -> None:
        mean, (band, decay) = float(law.mean), setting
        self._slowest = 3 * mean / max(float(law.time_at(np.array(30.0))), 3 * mean)
        """No pole is slower than the law's tail needs, or it would spoil the higher moments."""
        sizes = np.concatenate(
            [
                _spaced(self._slowest / 30, 1),
                np.linspace(1, 10, 60)[:-1] ** 2,
                _spaced(100, 1e4 ** (2 / max(decay, 1)) * band),
            ]
        )
        # A law with kinks has too much in its high frequencies to follow them far.
        angle, decay = (_ROUGH_ANGLE, 2) if any(law.kinks()) else (_SMOOTH_ANGLE, decay)
        s = sizes * np.exp(1j * angle)
        values, early = law.transform(np.array([s, np.minimum(sizes, band)]) / mean)
        early = np.maximum(early.real, _RAREST if strict else _RARE)
        self.has_rare_ends = bool(early[-1] <= _RARE)
        # Rare events live in what is small: at low frequencies what the mean leaves, and at high ones the whole.
        weights = 1 / np.clip(np.abs(values - 1 + s), 1e-4, 1) / (early if strict else early**0.5)
        self._stages = min(int(math.log(early[-1]) / -math.log(band)), _MOST_STAGES) if strict else 0
        staged = (1 + s / _STAGE_RATE) ** -self._stages
        self._s, self._values = (np.append(half, half.conj()) for half in (s, values / staged))
        self._weights = np.tile(weights * np.abs(staged) / (1 + sizes / band) ** decay, 2)
        self._poles, self._worst = np.zeros(0, complex), 1.0
        self._found: list[Phases] = []

    def within(self, tolerance: float, fewest: float) -> Phases | None:
        """The first that is so close and has so many phases. None if it would take too many."""
        for at in range(MOST_PHASES // 2):
            if at == len(self._found):
                self._found.append(self._next())
            fit = self._found[at]
            if fit.misfit < tolerance and len(fit.start) >= fewest:
                return fit
        return None

    def _next(self) -> Phases:
        """Two more poles, at first where the last fit was worst."""
        poles: Complexes = np.append(self._poles, self._worst * np.exp([0.7j, -0.7j]))
        tried = []
        for _ in range(_PASSES):
            poles = self._moved(poles)
            tried.append((poles, *self._misses(poles)))
        self._poles, ending, misses = min(tried, key=lambda one: one[2].max())
        self._worst = abs(self._s[misses.argmax()])
        start, rates = _realised(self._poles)
        for _ in range(self._stages):
            rates = np.block([[np.array([[-_STAGE_RATE]]), _STAGE_RATE * start], [0 * start[:, None], rates]])
            start, ending = np.append(1, 0 * start), np.append(0, ending)
        return _phases(start, rates, ending, float(misses.max()))

    def _moved(self, poles: Complexes) -> Complexes:
        """Fit L·(1 + φ·d) ≈ φ·c. The zeros of 1 + φ·d are better poles."""
        basis = _basis(poles, self._s) * self._weights[:, None]
        both = np.hstack([basis, -self._values[:, None] * basis])
        start, rates = _realised(poles)
        found = np.linalg.eigvals(
            rates - np.outer(_least_squares(both, self._values * self._weights)[len(poles) :], start)
        )
        found = np.maximum(np.abs(found.real), np.maximum(0.01 * np.abs(found), self._slowest)) - 1j * found.imag
        return found[np.argsort(-np.abs(found))]

    def _misses(self, poles: Complexes) -> tuple[Complexes, Floats]:
        """The best coefficients among those with a total chance and a mean of 1, and their weighted errors."""
        basis, wanted = _basis(poles, self._s) * self._weights[:, None], self._values * self._weights
        total = _basis(poles, np.zeros(1, complex))[0]
        mean = np.linalg.solve(-_realised(poles)[1].T, total)
        directions, triangle = np.linalg.qr(np.array([total, mean]).conj().T, mode="complete")
        bound = directions[:, :2] @ np.linalg.solve(triangle[:2].conj().T, [1, 1 - self._stages / _STAGE_RATE])
        free = directions[:, 2:]
        ending = bound + free @ _least_squares(basis @ free, wanted - basis @ bound)
        return ending, np.abs(basis @ ending - wanted)


def _spaced(low: float, high: float) -> Floats:
    return np.geomspace(low, high, math.ceil(7 * math.log10(high / low)), endpoint=False)


def _realised(poles: Complexes) -> tuple[Complexes, Complexes]:
    """α and A."""
    start = np.sqrt(2 * poles.real).astype(complex)
    return start, -np.diag(poles) - np.triu(np.outer(start, start), 1)


def _basis(poles: Complexes, s: Complexes) -> Complexes:
    """φ, by s and phase."""
    passed = np.ones((len(s), len(poles)), complex)
    passed[:, 1:] = np.cumprod((s[:, None] - poles[:-1].conj()) / (s[:, None] + poles[:-1]), axis=1)
    return passed * np.sqrt(2 * poles.real) / (s[:, None] + poles)


def _least_squares(matrix: Complexes, wanted: Complexes) -> Complexes:
    norms = np.linalg.norm(matrix, axis=0)
    return np.linalg.lstsq(matrix / norms, wanted, rcond=1e-16)[0] / norms


def fits_of(law: Law, setting: Setting, strict: bool = False) -> Fits:
    """Laws that differ only in scale share fits."""
    mean = float(law.mean)
    marks = np.hstack([law.survival(mean * _FINGERPRINT), *(np.log1p(kink / mean) for kink in law.kinks())])
    shape = np.round(np.hstack([marks, *(chance for chance, _ in law.atoms())]), 12).tobytes()
    setting = setting._replace(pace=4.0 ** math.ceil(math.log(min(max(setting.pace * mean, 1), 1e12), 4)))
    kept = _kept(shape, setting, strict)
    if not kept:
        kept.append(Fits(law, setting, strict))
    return kept[0]


@lru_cache(256)
def _kept(shape: bytes, setting: Setting, strict: bool) -> list[Fits]:
    return []
