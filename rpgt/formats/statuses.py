"""Giving statuses to the states of a file that has none, from the names of states or of their labels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.model.diagram import STATUSES, Diagram, Mask, Numbered
from rpgt.model.model import Model, words
from rpgt.model.names import Names, listed, shown


def assign_statuses(model: Model, given: Mapping[str, Sequence[str]], needed: bool) -> None:
    """`given` goes by status. Where labels overlap, the worse status holds.

    If the file has no statuses (`needed`), its labels "failed", "down" and "reduced" stand in for what is not given.
    """
    if not needed and not any(given.values()):
        return
    model._become_drawn()
    sets = _Sets(model)
    if not sets.size:
        return
    given = {status: [name for text in texts for name in sets.split(text)] for status, texts in given.items()}
    for name in (name for names in given.values() for name in names):
        if sum(name in names for names in given.values()) > 1:
            raise RpgtError(f"{shown(name)} is given two statuses")
    own = [status for status in STATUSES if needed and status in sets.labels]
    covered = np.logical_or.reduce([np.zeros(sets.size, bool), *map(sets.members, own)]).all()
    if not any(given.values()) and "failed" not in own and not covered:
        raise RpgtError(
            f"{model._origin} does not say which states are failed. Name them with --failed (in Python, failed=[...]), "
            f"and likewise --reduced and --down. It has {sets.summary()}"
        )
    status = np.full(sets.size, -1)
    for code, kind in enumerate(STATUSES):
        for name in given.get(kind) or ((kind,) if kind in own else ()):
            status[sets.members(name)] = code
    content = model._content
    if isinstance(content, Diagram):
        tags = {tag: members for tag, members in content.state_tags.items() if tag not in own}
        merged = np.where(status < 0, content.status, status).astype(np.int8)
        model._content = replace(content, status=merged, state_tags=tags)
    else:
        for state, code in zip(sets.states, status.tolist(), strict=True):
            content.nodes[state].update({"status": STATUSES[code]} if code >= 0 else {})


class _Sets:
    def __init__(self, model: Model) -> None:
        content = model._content
        if isinstance(content, Diagram):
            self.states, self.labels = content.states, dict(content.state_tags)
        else:
            self.states = [state for state, status in content.nodes(data="status") if status]
            tagged: dict[str, list[int]] = {}
            for at, state in enumerate(self.states):
                for tag in words(content.nodes[state].get("tags")):
                    tagged.setdefault(tag, []).append(at)
            self.labels = {tag: np.array(members) for tag, members in tagged.items()}
        self.size = len(self.states)
        self.is_numbered = isinstance(self.states, Numbered)
        self.index = {} if self.is_numbered else {state: at for at, state in enumerate(self.states)}
        self.names = Names([*self.labels, *self.index], "state or label")

    def split(self, text: str) -> list[str]:
        """The names in a list with commas. A name may have commas of its own, so the longest known one is taken."""
        pieces, names, at = text.split(","), [], 0
        most = 1 + max((name.count(",") for name in self.names.index), default=0) if len(pieces) > 1 else 1
        while at < len(pieces):
            joined = (",".join(pieces[at : at + count]) for count in range(most, 1, -1))
            name = next((name for name in joined if self.names.get(name.strip().removeprefix("not "))), pieces[at])
            at += 1 + name.count(",")
            if "," in name and all(self.names.get(piece.strip()) for piece in name.split(",")):
                warn(f"{shown(name)} is taken for one name; to name its parts, give each with an option of its own")
            names.append(name.strip())
        return list(filter(None, names))

    def members(self, typed: str) -> Mask:
        name = self.names.get(typed) or typed
        mask = np.zeros(self.size, bool)
        is_number = self.is_numbered and name.isdecimal() and len(name) < 20 and int(name) < self.size
        if name in self.labels and (is_number or name in self.index):
            raise RpgtError(f"{shown(name)} is both a state and a label; rename one")
        if name in self.labels:
            mask[self.labels[name]] = True
        elif is_number or name in self.index:
            mask[int(name) if is_number else self.index[name]] = True
        elif name.startswith("not "):
            return ~self.members(name.removeprefix("not ").strip())
        else:
            raise RpgtError(self.names.unknown(typed))
        return mask

    def summary(self) -> str:
        states = f"the states 0 to {self.size - 1}" if self.is_numbered else f"the states {listed(self.states)}"
        return f"the labels {listed(self.labels)}, and {states}" if self.labels else states
