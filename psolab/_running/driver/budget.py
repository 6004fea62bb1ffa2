"""When a run ends."""

from typing import Any, NamedTuple

from ..._support import checks

UNLIMITED = 2**62


class Budget(NamedTuple):
    """When a run ends. At least one of the two limits is set."""

    iterations: int | None
    max_evaluations: int | None
    stop_at_goal: bool

    @classmethod
    def checked(cls, iterations: Any, max_evaluations: Any, stop_at_goal: bool) -> "Budget":
        if iterations is None and max_evaluations is None:
            iterations = 1000
        return cls(
            None if iterations is None else checks.integer("iterations", iterations, 0),
            None if max_evaluations is None else checks.integer("max_evaluations", max_evaluations, 1),
            bool(stop_at_goal),
        )

    def ticks(self, particles: int) -> int:
        """The ticks after the first generation. Schedules are stretched over this many."""
        affordable = ((self.max_evaluations or UNLIMITED) - 1) // particles
        return affordable if self.iterations is None else min(self.iterations, affordable)
