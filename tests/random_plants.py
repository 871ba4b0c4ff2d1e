"""Seeded plants that use the whole language, as Python data. They lack the laws of e, f, g and h."""

import random

MEANS = {"load": "fitter + 2*expert", "runs": "a.running", "worn": "a.worn*b", "storm": "sky.storm"}
TIMES = {
    "out": "a",
    "any_work": "busy",
    "in_g": "g",
    "in_e": "e",
    "is_down": "down",
    "is_reduced": "reduced",
    "is_failed": "failed",
}
COUNTS = ("g", "e", "trip", "hit")


def random_unit(chance, name, count, other):
    def maybe(odds, **keys):
        return keys if chance.random() < odds else {}

    def timing():
        if chance.random() < 0.45:
            return {"after": chance.choice("efggh")}
        return {"rate": chance.choice([0.2, 0.5, 0.9, 0.4, f"0.3*(1 + {other})", "0.2 + sky.storm"])}

    def job():
        return {"crew": chance.choice(["fitter", "fitter", "expert"])} | maybe(0.4, priority=chance.randint(0, 2))

    worn = {"status": chance.choice(["up", "reduced", "down", "failed"])} | maybe(0.6, **job())
    states = {"good": {"status": "up"}, "worn": worn, "out": {"status": "failed", **job()}}
    moves = [("good", "worn", timing()), ("worn", chance.choice(["good", "out"]), timing())]
    moves += [("out", "good", timing() | maybe(0.15, when="sky.calm"))]
    rate = {"rate": 0.3}
    extras = [
        ("good", "out", rate | {"tags": ["trip"]}),
        ("good", "out", rate | {"when": "sky.storm"}),
        ("good", chance.choice(["worn", "out"]), rate | {"while": "standby"}),
        ("worn", "out", rate | {"while": "always"}),
        ("out", "worn", rate | maybe(0.5, **{"while": "always"})),
        ("good", chance.choice(["worn", "out"]), {"at": "surge", "probability": 0.25, "tags": ["hit"]}),
        ("good", "worn", {"at": "surge", "probability": "0.5*sky.calm"}),
        ("good", "out", {"at": "trip", "probability": 0.4} | maybe(0.5, **{"while": "running"})),
        ("worn", "good", {"at": "surge"}),
    ]
    moves += chance.sample(extras, 3)
    if "after" in moves[2][2] and chance.random() < 0.3:
        moves[2:3] = [("out", to, moves[2][2] | {"probability": odds}) for to, odds in (("good", 0.7), ("worn", 0.3))]
    running = chance.choice([count, count, 1, "1 + sky.storm", "1 + (not b)" if name == "a" else "not a.running"])
    transitions = [{"from": source, "to": target, **keys} for source, target, keys in moves]
    return {"count": count, "running": running, "states": states, "transitions": transitions}


def random_plant(seed):
    chance = random.Random(seed)
    first, second = chance.choice([(1, 1), (2, 1), (2, 1), (1, 2)])
    units = {"a": random_unit(chance, "a", first, "b"), "b": random_unit(chance, "b", second, "a")}
    units["b"]["transitions"].append({"from": "good", "to": "out", "rate": 0.1, "tags": ["trip", "hit"]})
    storms = [
        {"from": "calm", "to": "storm", "rate": 0.2},
        {"from": "storm", "to": "calm", "after": chance.choice("eefg")},
    ]
    crews = {
        "fitter": {"count": chance.choice([1, 1, 2])} | chance.choice([{}, {}, {"when": "sky.calm"}]),
        "expert": {"count": 1} | chance.choice([{}, {"arrival": chance.choice("eg")}, {"when": "not fitter"}]),
    }
    system = {
        "crews": crews,
        "works": chance.choice(["a and b", "a or b", "a + b >= 2", "a and not b.worn"]),
        "preempt": chance.random() < 0.5,
        "interrupted": chance.choice(["resume", "restart"]),
        "failures_while_failed": chance.random() < 0.4,
    }
    measures = {name: f"mean({text})" for name, text in MEANS.items()} | {"calls": "entries(busy)"}
    measures |= {name: f"time({word})" for name, word in TIMES.items()} | {
        f"n_{word}": f"count({word})" for word in COUNTS
    }
    environment = {"sky": {"states": ["calm", "storm"], "transitions": storms}}
    return {
        "units": units,
        "environment": environment,
        "events": {"surge": "f"},
        "system": system,
        "measures": measures,
    }
