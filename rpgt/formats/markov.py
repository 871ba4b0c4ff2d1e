"""What the model checkers' formats share: a continuous-time chain as numbered states, rates and labels."""

import math
import re
import unicodedata
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from rpgt import limits
from rpgt.errors import Fault, ModelError, RpgtError, warn
from rpgt.files import opened, read_text
from rpgt.formats.document import Reader
from rpgt.formats.loading import stage
from rpgt.formats.row_sums import Trial, sums_by
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE, STATUSES, Diagram, Floats, Ints, Numbered, none_for_each
from rpgt.model.model import Model
from rpgt.model.names import fold, listed, shown
from rpgt.model.parser import parse
from rpgt.model.validation import exponential_rates, prepare

_NAME_IT = "name it with --initial (in Python, initial=...)"
_HEAD, _BLOCK = 1000, 100_000


def _blocks(path: Path) -> Iterator[str]:
    """The text, cut at line ends. The first lines may show that it is too large, so they come before it is read."""
    start = 0
    if path.is_file():  # a pipe can be read only once
        with opened(path) as file:
            head = re.match(rb"(?:[\t -~]*+\r?\n(?!\0))*", file.read(_HEAD))
        if head and (start := len(first := head[0].decode().replace("\r", ""))):
            yield first[:-1]
    text, report = read_text(path, limits.CHAIN_FILE_BYTES).replace("\u00a0", " "), stage()
    while start < len(text):
        end = text.find("\n", min(start + _BLOCK, len(text) - 1)) % (len(text) + 1)
        yield text[start:end]
        report((start := end + 1) / len(text))


class ChainFile:
    """A file's lines, and the chain that a reader finds in them. Programs write these, so the first fault ends it."""

    def __init__(self, path: Path) -> None:
        self.size = 0
        self.labels: dict[str, list[int]] = {}
        self.actions: dict[str, list[int]] = {}
        self._source, self._target, self._formula, self._rate = array("i"), array("i"), array("i"), array("d")
        self._formulas: dict[str, int] = {}
        self._path = path
        self._line = 0

    def lines(self, path: Path, takes_whole: Callable[[str], bool] = lambda block: False) -> Iterator[str]:
        """But for the blocks of them that a reader can take in one go."""
        self._path, self._line = path, 0
        for block in _blocks(path):
            if takes_whole(block):
                self._line += block.count("\n") + 1
                continue
            for line in block.split("\n"):
                self._line += 1
                yield line.strip()
        self._line = 0

    def add_plain(self, block: str) -> bool:
        """Lines of FROM TO RATE. If any is something else, or has a fault, none is added."""
        if not self.size or block.encode().translate(None, b"0123456789.eE- \t\n") or not block.strip():
            return False
        try:
            with warnings.catch_warnings(action="error"):
                source, target, rate = np.loadtxt(block.split("\n"), "i4,i4,f8", unpack=True, ndmin=1)
        except (ValueError, Warning):
            return False
        states = np.append(source, target)
        if not (0 <= states.min() <= states.max() < self.size and 0 <= rate.min() <= rate.max() < math.inf):
            return False
        for column, values in (self._source, source), (self._target, target), (self._formula, none_for_each(len(rate))):
            column.frombytes(values.tobytes())
        self._rate.frombytes(rate.tobytes())
        return True

    @property
    def highest_state(self) -> int:
        return int(max(np.max(ends, initial=0) for ends in (self._source, self._target)))

    def fail(self, message: str) -> NoReturn:
        raise ModelError([Fault(f"line {self._line}" if self._line else "", message)], str(self._path))

    def whole_number(self, text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            self.fail(f"{shown(text)} is not a whole number")
        return int(text)

    def set_size(self, text: str) -> None:
        self.size = self.whole_number(text)
        if not 0 < self.size <= limits.STATES:
            self.fail(f"there must be from 1 state to the limit of {limits.STATES:,}, not {self.size:,}")

    def state(self, text: str) -> int:
        state = self.whole_number(text)
        if state >= self.size:
            self.fail(f"there is no state {state}: they are numbered from 0 to {self.size - 1}")
        return state

    def number(self, text: str) -> float:
        """A decimal or a fraction; NaN for an expression in parameters."""
        try:
            number = float(text)
        except ValueError:
            try:
                expression = parse(text)
            except RpgtError as error:
                self.fail(str(error))
            if expression.names:
                return math.nan
            number = float(expression.value({}))
        if not 0 <= number < math.inf:
            self.fail(f"a rate must be a finite number, and not negative, unlike {shown(text)}")
        return number

    def add(self, source: int, target: int, rate: str, action: str = "") -> float:
        number = self.number(rate)
        if action:
            self.actions.setdefault(action, []).append(len(self._rate))
        self._source.append(source)
        self._target.append(target)
        self._rate.append(number)
        self._formula.append(self._formulas.setdefault(rate, len(self._formulas)) if math.isnan(number) else NONE)
        return number

    @property
    def transitions(self) -> int:
        return len(self._rate)

    def share_a_source(self, transitions: list[int]) -> bool:
        return len({self._source[at] for at in transitions}) < len(transitions)

    def sums(self) -> Floats:
        """Each state's total of rates, at unrelated values of any parameters."""
        trial = Trial()
        values = np.array([*map(trial.value, self._formulas), math.nan])
        return sums_by(
            self._source, np.fmax(self._rate, values[self._formula]) if self._formulas else self._rate, self.size
        )

    def model(self, reader: Reader) -> Model:
        initial = sorted(set(self.labels.pop("init", [])))
        if len(initial) != 1 and reader.initial is None:
            if initial:
                self.fail(f"a model has one initial state, but 'init' marks {listed(map(str, initial))}; {_NAME_IT}")
            warn(f"{reader.origin} marks no state as 'init', so the plant starts in state 0; for another, {_NAME_IT}")
        order = np.argsort(self._source, kind="stable")
        position = np.argsort(order) if self.actions else order
        model = Model(initial=str(initial[0] if initial else 0))
        model._content = Diagram(
            states=Numbered(self.size),
            status=np.zeros(self.size, np.int8),
            source=np.array(self._source, np.int32)[order],
            target=np.array(self._target, np.int32)[order],
            number=np.array(self._rate)[order],
            formula=np.array(self._formula, np.int32)[order] if self._formulas else none_for_each(len(order)),
            activity=none_for_each(len(order)),
            formulas=list(self._formulas),
            state_tags={label: np.array(states, int) for label, states in self.labels.items()},
            transition_tags={action: position[members] for action, members in self.actions.items()},
        )
        reader.needs_statuses = True
        return model


@dataclass(frozen=True, eq=False)
class RateMatrix:
    """A model with its parameters filled in and its parallel transitions merged, in order of source and target."""

    size: int
    source: Ints
    target: Ints
    rate: Floats
    labels: dict[str, Ints]

    def labels_by_state(self) -> list[list[str]]:
        by_state: list[list[str]] = [[] for _ in range(self.size)]
        for label, states in self.labels.items():
            for state in states.tolist():
                by_state[state].append(label)
        return by_state


def rate_matrix(model: Model, format_name: str) -> RateMatrix:
    compiled, points = prepare(model)
    refuse_other_laws(compiled, format_name)
    lost = [
        *([f"the measures {listed(model.measures)}"] if model.measures else []),
        *(["the capacities"] if compiled.capacities else []),
    ]
    if lost:
        warn(f"{format_name} holds rates and labels only, so the file leaves out {' and '.join(lost)}")
    diagram, rates = compiled.diagram, exponential_rates(compiled, points)[:, 0]
    size, on = len(diagram.states), rates > 0
    pairs, pair = np.unique(diagram.source[on].astype(np.int64) * size + diagram.target[on], return_inverse=True)
    stuck = np.setdiff1d(np.arange(size), pairs // size)
    labels = {"init": np.array([compiled.initial]), "deadlock": stuck, **state_labels(compiled)}
    return RateMatrix(size, pairs // size, pairs % size, np.bincount(pair, rates[on]).astype(float), labels)


def other_laws(compiled: Compiled) -> list[int]:
    """The activities in use that are not exponential."""
    used = np.unique(compiled.diagram.activity).tolist() if compiled.laws else []
    return [at for at in used if at != NONE and not compiled.laws[at].family.memoryless]


def refuse_other_laws(compiled: Compiled, format_name: str) -> None:
    if others := other_laws(compiled):
        laws = listed(f"{compiled.activities[at]} is {compiled.laws[at].family.name}" for at in others)
        raise RpgtError(f"{format_name} holds exponential times only, and {laws}; save it as .yaml or .xlsx")


def state_labels(compiled: Compiled) -> dict[str, Ints]:
    """The states of each status, tag and activity, under names that model checkers accept."""
    diagram = compiled.diagram
    labels: dict[str, Ints] = {name: np.flatnonzero(diagram.status == code) for code, name in enumerate(STATUSES)}
    sets = [(tag, members) for tag, members in diagram.state_tags.items() if tag != "deadlock"]
    sets += [(name, np.unique(diagram.source[diagram.activity == at])) for at, name in enumerate(compiled.activities)]
    names = identifiers((name for name, _ in sets), {*STATUSES})
    return labels | {name: members for name, (_, members) in zip(names, sets, strict=True)}


_RESERVED = """A C E F G I P R S T U W X bool ceil clock const ctmc ctmdp deadlock double dtmc
endinit endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula func global init
int invariant label log ma max mdp min mod module nondeterministic observable observables of player pomdp popta pow
prob probabilistic pta rate rewards round smg stochastic system true"""
_EXTREMES = [
    f"{kind}{first}{second}" for kind in ("", "P", "R") for first in ("min", "max") for second in ("", "min", "max")
]


def identifiers(names: Iterable[str], taken: set[str]) -> list[str]:
    """A distinct ASCII identifier for each name: none in `taken`, and none that PRISM or Storm reserves."""
    taken = taken | {*_RESERVED.split(), *_EXTREMES}
    found: list[str] = []
    for name in names:
        plain = unicodedata.normalize("NFKD", fold(name)).encode("ascii", "ignore").decode()
        identifier = re.sub(r"\W", "_", plain if plain[:1].isalpha() else f"x{plain}")
        while identifier in taken:
            identifier += f"_{len(found)}"
        taken.add(identifier)
        found.append(identifier)
    return found
