"""The settings that algorithms have in common, and their checks."""

import copy
import dataclasses
import inspect
from typing import Any, ClassVar, NamedTuple

from .._engine.arrays import Array
from .._engine.loop import AT_REST, HALF_DIFFERENCE, UNIFORM
from .._engine.steps import Steps
from .._engine.streams import stream_key
from .._engine.swarm import WALLS
from .._engine.topologies import TOPOLOGIES
from .._support import checks
from .coefficients import check_coefficient, reacts, tabulate, wants_rng

INITIAL_VELOCITIES = {
    "zero": AT_REST,
    "uniform": UNIFORM,
    "width": UNIFORM,
    "half_difference": HALF_DIFFERENCE,
}
COEFFICIENTS = ("inertia", "c1", "c2")
_CHOICES = {
    "walls": WALLS,
    "topology": TOPOLOGIES,
    "initial_velocity": INITIAL_VELOCITIES,
    "update": ("synchronous", "asynchronous"),
    "draws": ("swarm", "particle"),
}


class Flying(NamedTuple):
    """The settings that the engine applies itself."""

    walls: str
    v_max: float | None
    v_max_fraction: float | None
    initial_velocity: str


@dataclasses.dataclass(frozen=True)
class Algorithm:
    """Immutable settings, checked when made. ``dataclasses.replace`` makes a variant."""

    particles: int = 20

    _steps: ClassVar[Steps]

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, self._checked(field.name, getattr(self, field.name)))

    def _checked(self, name: str, value: Any) -> Any:
        if name in COEFFICIENTS:
            return check_coefficient(name, value)
        if name in _CHOICES:
            return checks.choice(name, value, _CHOICES[name])
        if value is None and name in ("neighbours", "patience", "v_max", "v_max_fraction"):
            return None
        if name in ("particles", "neighbours", "patience"):
            return checks.integer(name, value, 1)
        if name in ("g", "v_max", "v_max_fraction"):
            return checks.number(name, value, above=0)
        return value

    def _own(self, dim: int, iterations: int, key: int) -> Any:
        """The algorithm's own settings and memory: numbers and arrays, always of the same types."""
        return ()

    def _own_bytes(self, dim: int, iterations: int) -> int:
        """Roughly what `_own` allocates, so that a request too large can be refused before it starts."""
        return 24 * iterations * len(self._functions())  # a table has three numbers of 8 bytes in each row

    def _flying(self) -> Flying:
        return Flying(
            getattr(self, "walls", "clip"),
            getattr(self, "v_max", None),
            getattr(self, "v_max_fraction", None),
            getattr(self, "initial_velocity", "zero"),
        )

    def _table(self, name: str, iterations: int, key: int) -> Array:
        """A coefficient's table. That of a reacting one holds 0, and the engine adds the reaction to it."""
        value = getattr(self, name)
        kept = vars(self).get("_tables", {})  # only a copy made by `_keeping_tables` has any
        if name not in kept:
            kept[name] = tabulate(name, 0.0 if reacts(value) else value, iterations, stream_key(key, name))
        return kept[name]

    def _keeping_tables(self) -> "Algorithm":
        """A copy that tabulates each schedule only once, to serve one experiment."""
        twin = copy.copy(self)
        vars(twin)["_tables"] = {}
        return twin

    def _functions(self) -> dict[str, Any]:
        """The settings that are functions, by name: schedules, reacting weights, or a Custom's search."""
        return {name: value for name, value in vars(self).items() if callable(value)}

    def _reacting(self) -> dict[str, Any]:
        """The coefficients that react to the swarm, by name."""
        return {name: getattr(self, name) for name in COEFFICIENTS if reacts(getattr(self, name, 0.0))}

    def _tables_differ_by_run(self) -> bool:
        return any(wants_rng(getattr(self, name, 0.0)) for name in COEFFICIENTS)


def check_algorithm(name: str, value: Any) -> Algorithm:
    if not isinstance(value, Algorithm):
        hint = ""
        if inspect.isgeneratorfunction(value):
            hint = ". A search of your own goes inside psolab.Custom(...)"
        elif callable(value) and not isinstance(value, type):
            hint = ". A weight goes inside psolab.PSO(inertia=...)"
        raise TypeError(f"{name} must be an algorithm, such as psolab.PSO(), not {value!r}{hint}")
    return value
