"""The laws of activities' times. Each is one class in one file of `families`, where it is found without a list."""

import pkgutil
from importlib import import_module

from rpgt.laws import families
from rpgt.laws.family import NO_NUMBERS
from rpgt.laws.law import Law
from rpgt.laws.pieces import TIE, TOGETHER, UNDERFLOW, Atom, Bell, Curve, Piece, Stretch

__all__ = ["LAWS", "NO_NUMBERS", "TIE", "TOGETHER", "UNDERFLOW", "Atom", "Bell", "Curve", "Law", "Piece", "Stretch"]

LAWS: dict[str, type[Law]] = {
    file.name: getattr(import_module(f"{families.__name__}.{file.name}"), file.name.title().replace("_", ""))
    for file in pkgutil.iter_modules(families.__path__)
}
"""By name. The file inverse_gaussian.py holds the class InverseGaussian."""
