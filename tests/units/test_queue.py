"""Random plants against a second model of them, in which every member and every crew's progress is told apart.

Repairs are Erlang, so both sides become Markov chains by their phases, and overlapping repairs are checked exactly.
"""

import json
import random
import re

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from support import load_text

LAWS = {"e": (1, 1.3), "f": (1, 0.6), "g": (2, 1.7), "h": (2, 3.1)}
"""Phases, and the rate of each."""


def random_plant(chance):
    units, room = {}, 4
    while room:
        count = chance.randint(1, min(room, 3))
        room -= count
        modes = {
            name: {
                "failure": chance.randint(1, 9) / 10,
                "standby_failure": chance.choice([0, 0.05]),
                "repair": chance.choice("efggh"),
            }
            for name in "xy"[: chance.choice([1, 1, 1, 2])]
        }
        running, priority = chance.randint(1, count), chance.randint(0, 1 + chance.randint(0, 1))
        units[f"u{len(units)}"] = {"count": count, "running": running, "priority": priority, "modes": modes}
    system = {
        "crews": chance.choice([1, 2, 2, 3]),
        "preempt": chance.random() < 0.7,
        "failures_while_failed": chance.random() < 0.5,
    }
    return units, system, chance.randint(1, 3)


def members_told_apart(units, system, needed):
    """A state is the jobs in the order of their arrival: (unit, member, mode, phase), with no phase while one waits."""

    def priority(job):
        return units[job[0]]["priority"]

    def assigned(jobs):
        ranked = sorted(jobs, key=lambda job: (not system["preempt"] and job[3] is None, -priority(job)))
        served = ranked[: system["crews"]]
        return tuple((*job[:3], (job[3] or 0) if job in served else None) for job in jobs)

    def repair(job):
        return units[job[0]]["modes"][job[2]]["repair"]

    def describe(jobs):
        is_failed, moves = 4 - len(jobs) < needed, []
        for name, unit in units.items() if system["failures_while_failed"] or not is_failed else ():
            good = [member for member in range(unit["count"]) if all(job[:2] != (name, member) for job in jobs)]
            for place, member in enumerate(good):
                for mode, rates in unit["modes"].items():
                    rate = rates["failure" if place < unit["running"] else "standby_failure"]
                    moves.append((assigned([*jobs, (name, member, mode, None)]), rate, None))
        serving = [job for job in jobs if job[3] is not None]
        for job in serving:
            phases, rate = LAWS[repair(job)]
            if job[3] + 1 < phases:
                moves.append((tuple((*job[:3], job[3] + 1) if one == job else one for one in jobs), rate, None))
            else:
                moves.append((assigned([one for one in jobs if one != job]), rate, repair(job)))
        return {*(job[0] for job in jobs), *map(repair, serving), *["failed"] * is_failed}, moves

    return (), describe


def phases_of(model):
    """The built model by the rules of the model file: a state and the phase of each activity that runs in it."""
    laws = {name: LAWS[name[0]] for name in model.activities}

    def entered(state, kept):
        running = {edge["after"] for *_, edge in model.graph.out_edges(state, data=True) if "after" in edge}
        return state, frozenset((name, kept.get(name, 0)) for name in running)

    def describe(key):
        state, ages, moves = key[0], dict(key[1]), []
        for _, target, edge in model.graph.out_edges(state, data=True):
            ended = edge.get("after")
            if ended and ages[ended] + 1 < laws[ended][0]:
                moves.append((entered(state, ages | {ended: ages[ended] + 1}), laws[ended][1], None))
                continue
            kept = {name: age for name, age in ages.items() if name != ended and name not in edge.get("restart", ())}
            rate = laws[ended][1] if ended else edge["rate"]
            moves.append((entered(target, kept), rate, edge.get("tags", [ended])[0]))
        node = model.graph.nodes[state]
        return {*node.get("tags", ()), *ages, node["status"]}, moves

    return entered(model.initial, {}), describe


def long_run(start, describe, words):
    """The time in the states of each word, and the completions of each."""
    states, index, rows = [start], {start: 0}, []
    times, counts = [], []
    for source, state in enumerate(states):
        tags, moves = describe(state)
        times.append([word in tags for word in words])
        counts.append([sum(rate for _, rate, ended in moves if ended == word) for word in words])
        for target, rate, _ in (move for move in moves if move[1]):
            if index.setdefault(target, len(states)) == len(states):
                states.append(target)
            rows += [(index[target], source, rate), (source, source, -rate)]
    targets, sources, rates = zip(*rows, strict=True)
    balance = sparse.csc_array((rates, (targets, sources)))
    weights = np.r_[1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()[:, 0])]
    return weights / weights.sum() @ np.hstack([times, counts])


@pytest.mark.parametrize("seed", range(60))
def test_a_random_plant(tmp_path, seed):
    units, system, needed = random_plant(random.Random(seed))
    activities = {
        name: re.sub(r"erlang\(shape=1, ", "exponential(", f"erlang(shape={phases}, rate={rate})")
        for name, (phases, rate) in LAWS.items()
    }
    works = {"works": f"{' + '.join(units)} >= {needed}"}
    model = load_text(tmp_path, json.dumps({"activities": activities, "units": units, "system": system | works}))
    words = ["failed", *units, *LAWS]
    expected = long_run(*members_told_apart(units, system, needed), words)
    assert long_run(*phases_of(model), words) == pytest.approx(expected, rel=1e-9, abs=1e-14)
