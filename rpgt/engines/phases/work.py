"""When to give up is decided by counting, so that it does not depend on the machine or its load."""


class OutOfWork(Exception):
    pass


class Work:
    """Counts multiplications in sparse matrices, roughly. A billion take a few seconds."""

    def __init__(self, allowed: float) -> None:
        self.left, self.spent = allowed, 0.0

    def spend(self, amount: float) -> None:
        self.left, self.spent = self.left - amount, self.spent + amount
        if self.left < 0:
            raise OutOfWork
