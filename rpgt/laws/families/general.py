"""A law that is only known by its name, as in the papers."""

from rpgt.laws.law import Law
from rpgt.laws.maths import Floats


class General(Law):
    name = "general"
    has_numbers = False

    def sizes(self) -> dict[str, Floats]:
        return {}
