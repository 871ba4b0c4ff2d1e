"""The model that a task is asked about: the user's work, loaded with the settings that the page gives."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property

import rpgt
from rpgt.app.work import Work
from rpgt.errors import RpgtError, RpgtWarning
from rpgt.model.model import Model


class Waiting(Exception):
    """The model has faults."""


@dataclass
class Asked:
    work: Work

    @cached_property
    def model(self) -> Model:
        """Its faults and warnings are left to the task `measures`, which shows them in the editor."""
        try:
            with warnings.catch_warnings(action="ignore", category=RpgtWarning):
                return self.load()
        except RpgtError:
            raise Waiting from None

    def load(self) -> Model:
        settings = self.work.settings
        pairs = [
            pair.partition("=") for pair in re.split(r"[,;]\s*(?=[^,;=]+=)", settings.get("parameters", "")) if pair
        ]
        if not all(name.strip() and value.strip() for name, _, value in pairs):
            raise RpgtError("write the values of parameters like lambda = 0.01, mu = 0.5")
        return rpgt.load(
            self.work.name,
            failed=[settings["failed"]] if settings.get("failed") else (),
            parameters={name.strip(): value.strip() for name, _, value in pairs},
            initial=settings.get("initial") or None,
            crews=settings.get("crews") or None,
        )
