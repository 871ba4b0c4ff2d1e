"""Storm's DRN files, for continuous-time chains. Rewards are not read."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rpgt import limits
from rpgt.errors import warn
from rpgt.files import replacing
from rpgt.formats.document import Reader
from rpgt.formats.markov import ChainFile, rate_matrix
from rpgt.model.model import Model
from rpgt.model.names import listed, shown

_SECTIONS = ("type", "value_type", "parameters", "placeholders", "reward_models", "nr_states", "nr_choices")


def read(path: Path, reader: Reader) -> Model:
    chain = ChainFile(path)
    lines = (line for line in chain.lines(path) if line and not line.startswith("//"))
    placeholders = _read_header(chain, lines)
    state, exit_rate, total, actions, action = -1, math.nan, 0.0, 0, ""

    def check_exit_rate() -> None:
        # Storm prints few digits.
        if abs(total - exit_rate) > 1e-3 * exit_rate:
            chain.fail(f"the rates out of state {state} add up to {total:g}, not to its exit rate {exit_rate:g}")

    for line in lines:
        if line.startswith("state "):
            check_exit_rate()
            _, number, *words = re.findall(r'"[^"]*"|\[[^]]*]|\S+', line)
            if chain.state(number) != state + 1:
                chain.fail(f"states must come in order, and state {state + 1} is due")
            state, exit_rate, total, actions = state + 1, math.nan, 0.0, 0
            for word in words:
                if word.startswith("!"):
                    exit_rate = chain.number(placeholders.get(word[1:], word[1:]))
                elif not word.startswith("["):
                    chain.labels.setdefault(word.strip('"'), []).append(state)
        elif line.startswith("action ") and state >= 0 and not actions:
            actions, action = 1, line.split()[1]
            action = "" if action.isdigit() or action == "__NOLABEL__" else action
        else:
            target, colon, rate = (part.strip() for part in line.partition(":"))
            if not (colon and actions):
                chain.fail(f"a state, its one action, and then lines of TARGET : RATE are expected, not {shown(line)}")
            total += chain.add(state, chain.state(target), placeholders.get(rate, rate), action)
    if state + 1 != chain.size or not actions:
        chain.fail(f"@nr_states promises {chain.size} states, but the file ends at state {state}; is it whole?")
    check_exit_rate()
    _doubt_actions(chain, path)
    return chain.model(reader)


def _doubt_actions(chain: ChainFile, path: Path) -> None:
    """Storm merges a state's commands into one choice, so its label may belong to only some of the moves."""
    if shared := [action for action, moves in chain.actions.items() if chain.share_a_source(moves)]:
        warn(
            f"{path}: the file cannot tell which of a state's several moves the label {listed(map(shown, shared))} "
            f"belongs to, so count({shared[0]}) counts them all"
        )


def _read_header(chain: ChainFile, lines: Iterator[str]) -> dict[str, str]:
    """Read up to @model, and return the placeholders."""
    placeholders: dict[str, str] = {}
    section, is_typed = "", False
    for line in lines:
        if line == "@model":
            if not (is_typed and chain.size):
                chain.fail("@type and @nr_states must come before @model")
            return placeholders
        if line.startswith("@"):
            section, _, value = (part.strip() for part in line[1:].partition(":"))
            if section not in _SECTIONS:
                chain.fail(f"unknown section {shown(line)}")
            if section == "type" and value.upper() != "CTMC":
                chain.fail(f"the model's type is {shown(value)}, and rpgt reads continuous-time chains (CTMC) only")
            if section == "value_type" and "interval" in value:
                chain.fail("its rates are intervals, and rpgt needs numbers")
            is_typed |= section == "type"
        elif section == "nr_states":
            chain.set_size(line)
        elif section == "placeholders":
            name, _, value = line.partition(":")
            placeholders[name.strip()] = value.strip()
        elif not section:
            chain.fail(f"a DRN file begins with @type, not {shown(line)}")
    chain.fail("the file has no @model section")


def write(model: Model, path: Path) -> None:
    matrix = rate_matrix(model, "Storm's DRN format")
    starts = np.searchsorted(matrix.source, np.arange(matrix.size + 1)).tolist()
    moves = list(zip(matrix.target.tolist(), matrix.rate.tolist(), strict=True))
    with replacing(path, limits.CHAIN_FILE_BYTES) as scratch, scratch.open("w", newline="\n") as file:
        file.write("@type: CTMC\n@parameters\n\n@reward_models\n\n")
        file.write(f"@nr_states\n{matrix.size}\n@nr_choices\n{matrix.size}\n@model\n")
        for state, labels in enumerate(matrix.labels_by_state()):
            row = moves[starts[state] : starts[state + 1]] or [(state, 1.0)]  # Storm's form of an absorbing state
            file.write(f"state {state} !{math.fsum(rate for _, rate in row)!r} {' '.join(labels)}\n\taction 0\n")
            file.writelines(f"\t\t{target} : {rate!r}\n" for target, rate in row)
