"""The live swarm. Python describes it, and the browser flies it, so it needs no kernel."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import schedules
from ..._algorithms.pso import PSO
from ..._problems.problems import problem
from ..._settings.algorithm import COEFFICIENTS, Algorithm
from ..._settings.coefficients import Coefficient, tabulate
from ..._support import checks
from .._plots.stability import stability_limit
from .._plots.style import reserve, style
from .formulas import formula

FORMAT = 1
# Half the side of each map: small enough to show the function's features.
REACH = {"rastrigin": 5.12, "sphere": 5.12, "rosenbrock": 2.5, "griewank": 20, "schaffer_f6": 15}
MENU = "linear nonlinear tangent arctangent random_activation oscillating damped step exponential"
MOST_ITERATIONS, MOST_PARTICLES = 2000, 200


def live_swarm(
    swarms: Mapping[str, PSO | Coefficient],
    function: str = "rastrigin",
    *,
    iterations: int = 100,
    seed: int = 0,
) -> Any:
    """A widget in which up to three named swarms search a map side by side. Its controls steer the last.

    Each is a PSO, TVAC or ExDyPSO, or just an inertia weight. Where no script runs, a picture stands in.
    """
    from .widget import LiveSwarm, still

    checks.choice("function", function, REACH)
    iterations, seed = checks.integer("iterations", iterations, 1), checks.integer("seed", seed, 0)
    if not isinstance(swarms, Mapping) or not 1 <= len(swarms) <= 3:
        raise ValueError('swarms must name one to three swarms, as in {"linear": schedules.linear()}')
    algorithms = {str(name): _as_pso(name, value) for name, value in swarms.items()}
    if iterations > MOST_ITERATIONS or any(pso.particles > MOST_PARTICLES for pso in algorithms.values()):
        raise ValueError(
            f"a live swarm has at most {MOST_ITERATIONS} iterations and {MOST_PARTICLES} particles"
        )
    reserve(algorithms)
    picture = still(algorithms, function, REACH[function], iterations, seed)
    return LiveSwarm(scene=describe(algorithms, function, iterations, seed), picture=picture)


def _as_pso(name: str, value: Any) -> PSO:
    if not isinstance(value, Algorithm):
        value = PSO(inertia=value, v_max_fraction=0.2, initial_velocity="uniform")
    if type(value).__name__ not in ("PSO", "TVAC", "ExDyPSO"):
        raise TypeError(f"{name}: a live swarm is a PSO, TVAC or ExDyPSO, not a {type(value).__name__}")
    if value._reacting():
        raise TypeError(f"{name}: a coefficient that reacts to the swarm cannot run in the browser")
    return value


def describe(algorithms: Mapping[str, PSO], function: str, iterations: int, seed: int) -> dict[str, Any]:
    """All that the browser needs to know, as JSON."""

    def table(coefficient: Coefficient) -> list[list[float]]:
        """The columns centre, width and spread. One that never changes is given once."""
        columns = tabulate("a coefficient", coefficient, iterations, seed).T.tolist()
        return [column if len(set(column)) > 1 else column[:1] for column in columns]

    def swarm(name: str, pso: PSO) -> dict[str, Any]:
        look = style(name)
        dashes = () if isinstance(look["linestyle"], str) else look["linestyle"][1]
        settings = vars(pso) | {part: table(getattr(pso, part)) for part in COEFFICIENTS}
        return settings | {"name": name, "colour": look["color"], "dashes": [1.6 * dash for dash in dashes]}

    def landscape(name: str) -> dict[str, Any]:
        return {
            "formula": formula(name),
            "reach": REACH[name],
            "optimum": np.asarray(problem(name, 2).optimum).tolist(),
        }

    return {
        "format": FORMAT,
        "swarms": [swarm(name, pso) for name, pso in algorithms.items()],
        "function": function,
        "iterations": iterations,
        "seed": seed,
        "functions": {name: landscape(name) for name in REACH},
        "schedules": {name.replace("_", " "): table(getattr(schedules, name)()) for name in MENU.split()},
        "stable": [[w / 50, round(stability_limit(w / 50), 3)] for w in range(-50, 51)],
    }
