"""A law that is one of several others, each with its chance. All that is linear in a law is a weighted sum."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rpgt.laws.law import Law
from rpgt.laws.maths import ARRAYS, Complexes, Floats, Maths, Number
from rpgt.laws.pieces import Piece
from rpgt.laws.symbolic import Symbolic, Symbols


class Weighted(Law):
    def terms_in(self, maths: Maths, given: Mapping[str, Number]) -> list[tuple[Number, Law, dict[str, Number]]]:
        """Each term's weight, family and arguments, in any kind of number."""
        raise NotImplementedError

    @cached_property
    def terms(self) -> list[tuple[Floats, Law]]:
        terms = self.terms_in(ARRAYS, self.given)
        shape = np.broadcast_shapes(*{value.shape for value in self.given.values()})
        return [
            (np.asarray(weight), family.at({key: np.broadcast_to(value, shape) for key, value in given.items()}))
            for weight, family, given in terms
        ]

    def simple_terms(self) -> list[tuple[Floats, Law]]:
        return [(weight * share, simple) for weight, law in self.terms for share, simple in law.simple_terms()]

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        first, *others = (weight * family.mean_in(maths, own) for weight, family, own in self.terms_in(maths, given))
        return sum(others, first)

    def pieces(self) -> list[tuple[Floats, Piece]]:
        return [(weight * share, piece) for weight, law in self.terms for share, piece in law.pieces()]

    def survival(self, t: Floats) -> Floats:
        return np.minimum(sum(weight * law.survival(t) for weight, law in self.terms), 1)

    def cdf(self, t: Floats) -> Floats:
        return np.minimum(sum(weight * law.cdf(t) for weight, law in self.terms), 1)

    def density(self, t: Floats) -> Floats:
        return np.asarray(sum(np.where(weight > 0, weight * law.density(t), 0) for weight, law in self.terms))

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        counts = random.multinomial(size, [weight.item() for weight, _ in self.terms])
        draws = [law.sample(random, count) for count, (_, law) in zip(counts, self.terms, strict=True)]
        return random.permutation(np.concatenate(draws))

    def transform(self, s: Complexes) -> Complexes:
        return np.asarray(sum(weight * law.transform(s) for weight, law in self.terms))

    def stages(self) -> list[tuple[float, int, float]] | None:
        found = []
        for weight, law in self.terms:
            if (stages := law.stages()) is None:
                return None
            found += [(weight.item() * share, count, rate) for share, count, rate in stages]
        return found

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        return [
            term._replace(weight=weight * term.weight)
            for weight, family, own in self.terms_in(maths, given)
            for term in family.symbolic(maths, own)
        ]
