"""A law fitted to records, and the choice among laws by Akaike's criterion, AIC = 2·arguments - 2·log-likelihood."""

import math
import os
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rpgt.display import Displayed
from rpgt.errors import RpgtError, warn
from rpgt.model.names import Names
from rpgt.records.likelihood import FAMILIES, Likelihood, NoFit
from rpgt.records.sample import Sample
from rpgt.records.trend import Trend

if TYPE_CHECKING:
    from pandas import DataFrame


class Fit(Displayed):
    """A law fitted by maximum likelihood. Intervals and the ranking are worked out when they are first asked for."""

    def __init__(self, sample: Sample, law: str | None = None, trend: Trend | None = None, origin: str = "") -> None:
        self._likelihoods = {name: Likelihood(family, sample) for name, family in FAMILIES.items()}
        self.trend = trend
        """For repeated failures of the same machines, Laplace's test: `laplace`, `p_value` and `machines`."""
        name = self._chosen() if law is None else _family(law)
        self._likelihood = self._likelihoods[name]
        try:
            self.parameters = dict(self._likelihood.best)
            """By keyword."""
        except NoFit as error:
            raise RpgtError(f"cannot fit {name if law else 'a law'} to {origin or 'the records'}: {error}") from None
        self.law = _text(self._likelihood)
        """As text for a model file, at full precision."""

    def _chosen(self) -> str:
        (best, (aic, *_)), *others = self._ranked.items()
        if not math.isnan(aic) and all(math.isnan(other) for _, (other, *_) in others):
            warn(f"only the {best} law can be fitted, and nothing tests it. For the others, {others[0][1][3]}")
        return best

    @cached_property
    def _ranked(self) -> dict[str, tuple[float, float, str, str]]:
        rows = {}
        for name, likelihood in sorted(self._likelihoods.items(), key=lambda item: len(item[1].keywords)):
            try:
                value = _log_likelihood(likelihood)
                rows[name] = (2 * len(likelihood.keywords) - 2 * value, value, _text(likelihood), "")
            except NoFit as error:
                rows[name] = (math.nan, error.limit, "", str(error))
        return dict(sorted(rows.items(), key=lambda item: math.inf if item[1][3] else item[1][0]))

    @cached_property
    def log_likelihood(self) -> float:
        return _log_likelihood(self._likelihood)

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """95% likelihood-ratio intervals, by keyword. An end that the records do not bound is 0 or infinite."""
        return self._likelihood.intervals()

    @cached_property
    def ranking(self) -> "DataFrame":
        """By law, best first: `aic`, `log_likelihood`, the `fitted` law as text, or the `reason` for none."""
        from pandas import DataFrame

        columns = ["aic", "log_likelihood", "fitted", "reason"]
        return DataFrame.from_dict(self._ranked, "index", columns=columns).rename_axis("law")

    def __repr__(self) -> str:
        return f"<Fit {self.law}>"


class FittedLaw(str):
    """A law's text in a model, which remembers the records that it was fitted to."""

    fit: Fit
    records: Path
    named: str | None
    """The law that the user asked for, if any."""

    @classmethod
    def of(cls, fit: Fit, records: Path, named: str | None) -> Self:
        law = cls(fit.law)
        law.fit, law.records, law.named = fit, records.absolute(), named
        return law

    def as_written(self, folder: Path) -> dict[str, str]:
        """For a model file in that folder."""
        try:
            records = Path(os.path.relpath(self.records, folder))
        except ValueError:  # on another drive
            records = self.records
        return {"records": records.as_posix()} | ({"law": self.named} if self.named else {})


def _family(typed: str) -> str:
    name = re.sub(r"[\s-]+", "_", str(typed).strip().lower())
    return next((known for known in FAMILIES if known.replace("_", "") == name.replace("_", "")), None) or Names(
        FAMILIES, "law to fit"
    ).find(name)


def _text(likelihood: Likelihood) -> str:
    return f"{likelihood.family.name}({', '.join(f'{key}={value!r}' for key, value in likelihood.best.items())})"


def _log_likelihood(likelihood: Likelihood) -> float:
    return float(likelihood(likelihood.point(likelihood.best)[None])[0])
