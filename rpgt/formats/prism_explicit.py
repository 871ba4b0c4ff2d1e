"""PRISM's explicit files for continuous-time chains: transitions in .tra, and labels in the .lab beside it.

Storm's variant of the two, which opens with "ctmc" and "#DECLARATION", is read too.
"""

import re
from pathlib import Path

import numpy as np

from rpgt import limits
from rpgt.errors import warn
from rpgt.files import replacing
from rpgt.formats.document import Reader
from rpgt.formats.markov import ChainFile, rate_matrix
from rpgt.formats.row_sums import adds_up_to_one, sums_by
from rpgt.model.model import Model
from rpgt.model.names import shown

_HEADER = "# Transitions (CTMC)"
_ONLY_CTMC = "rpgt reads continuous-time chains (CTMC) only"


def read(path: Path, reader: Reader) -> Model:
    chain = ChainFile(path)
    marked = _read_transitions(chain, path)
    beside = [file for file in (path.with_suffix(".lab"), path.with_suffix(".LAB")) if file.exists()]
    if beside:
        _read_labels(chain, beside[0])
    if marked and set(chain.labels.setdefault("init", marked)) != set(marked):
        chain.fail("'init' here is not the initial state that the .tra file marks")
    return chain.model(reader)


def _read_transitions(chain: ChainFile, path: Path) -> list[int]:
    """Returns the states that lines beginning with "-" mark as initial."""
    declared, expected, marked = False, None, []
    for line in chain.lines(path, chain.add_plain):
        fields = line.split()
        kind = re.fullmatch(r"# *Transitions *\((\w+)\)|([A-Za-z]+)", line) if not chain.size else None
        if kind:
            if (kind[1] or kind[2]).upper() != "CTMC":
                chain.fail(f"the model's type is {shown(kind[1] or kind[2])}, and {_ONLY_CTMC}")
            declared, chain.size = True, limits.STATES if kind[2] else 0
        elif not fields or line.startswith("#"):
            continue
        elif not chain.size:
            if len(fields) != 2:
                chain.fail(f"the first line must have the numbers of states and of transitions; {_ONLY_CTMC}")
            chain.set_size(fields[0])
            expected = chain.whole_number(fields[1])
        elif fields[0] == "-" and len(fields) > 1:
            marked.append(chain.state(fields[1]))
        elif len(fields) in (3, 4):
            chain.add(chain.state(fields[0]), chain.state(fields[1]), *fields[2:])
        else:
            chain.fail(f"a transition is FROM TO RATE, with an optional action, not {shown(line)}")
    if not chain.size:
        chain.fail("the file is empty")
    if expected is None:
        chain.size = chain.highest_state + 1
    elif expected not in (chain.transitions, chain.transitions + len(marked)):
        chain.fail(f"the first line promises {expected} transitions, but there are {chain.transitions}; is it whole?")
    if not declared and adds_up_to_one(sums := chain.sums()) and (sums.all() or chain.transitions > sums.sum() + 0.5):
        message = (
            f"each state's values add up to 1, like the probabilities of a discrete-time chain, and {_ONLY_CTMC}. "
            f"If they are rates, put this line first: {_HEADER}"
        )
        if np.allclose(sums, 1, atol=1e-4):
            chain.fail(message)
        warn(f"{path}: to rounding, {message}")
    return marked


def _read_labels(chain: ChainFile, path: Path) -> None:
    names: dict[str, str] = {}
    declaring = False
    for line in chain.lines(path):
        if line in ("#DECLARATION", "#END"):
            declaring = line == "#DECLARATION"
        elif not line or line.startswith("#"):
            continue
        elif declaring or not names:
            names |= {name: name for name in line.split()} if declaring else dict(re.findall(r'(\d+)="([^"]*)"', line))
            if not names:
                chain.fail('the first line must name the labels, like 0="init" 1="deadlock" 2="failed"')
            chain.labels = {name: [] for name in names.values()}
        else:
            state, *labels = line.replace(":", " ", 1).split() or [line]
            for label in labels:
                if label not in names:
                    chain.fail(f"the label {shown(label)} is not declared at the top")
                chain.labels[names[label]].append(chain.state(state))


def write(model: Model, path: Path) -> None:
    matrix = rate_matrix(model, "PRISM's explicit format")
    totals = sums_by(matrix.source, matrix.rate, matrix.size)
    number = {label: str(at) for at, label in enumerate(matrix.labels)}
    with (
        replacing(path.with_suffix(".lab")) as labels,
        replacing(path, limits.CHAIN_FILE_BYTES) as transitions,
        transitions.open("w", newline="\n") as tra,
        labels.open("w", newline="\n") as lab,
    ):
        # Older versions of PRISM take no comments, so the header stands only where the rates could mislead.
        tra.write(f"{_HEADER}\n" if adds_up_to_one(totals) else "")
        tra.write(f"{matrix.size} {len(matrix.rate)}\n")
        rows = zip(matrix.source.tolist(), matrix.target.tolist(), matrix.rate.tolist(), strict=True)
        tra.writelines(f"{source} {target} {rate!r}\n" for source, target, rate in rows)
        lab.write(" ".join(f'{at}="{label}"' for label, at in number.items()) + "\n")
        for state, names in enumerate(matrix.labels_by_state()):
            lab.write(f"{state}: {' '.join(number[name] for name in names)}\n")
