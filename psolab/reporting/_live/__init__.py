"""The live swarm. Python describes it, and the browser flies it, so it needs no kernel."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import schedules
from ..._algorithms.pso import PSO
from ..._engine.streams import stream_key
from ..._problems.problems import problem
from ..._settings.algorithm import COEFFICIENTS, Algorithm
from ..._settings.coefficients import Coefficient, tabulate
from ..._support import checks
from .._plots.stability import stability_limit
from .._plots.style import reserve, style
from .film import film
from .formulas import formula
from .runs import SEEDS, typical_seed

FORMAT = 2  # format 1 had no `key`, and always a `seed`
# Half the side of each map: small enough to show the function's features.
REACH = {"rastrigin": 5.12, "sphere": 5.12, "rosenbrock": 2.5, "griewank": 20, "schaffer_f6": 15}
MENU = "linear nonlinear tangent arctangent random_activation oscillating damped step exponential"
MOST_ITERATIONS, MOST_PARTICLES = 2000, 200


def live_swarm(
    swarms: Mapping[str, PSO | Coefficient],
    function: str = "rastrigin",
    *,
    iterations: int = 100,
    seed: int | None = 0,
) -> Any:
    """Let up to three swarms search a map side by side, in the browser, with controls that steer the last.

    The browser does the work, so the swarms also fly on the site, and in a saved notebook that has no
    kernel. Where no script runs, as on GitHub or in a notebook that is not trusted, a small animation stands
    in. A caption that is true of both comes with it. "Show pulls" magnifies one particle's update, which
    "Step" then follows.

    Parameters
    ----------
    swarms : mapping of str to PSO, float or schedule
        One to three names, each with a ``PSO``, ``TVAC`` or ``ExDyPSO`` of at most 200 particles. An inertia
        weight alone means ``PSO(inertia=weight, v_max_fraction=0.2, initial_velocity="uniform")``. A
        coefficient that reacts to the swarm cannot run in the browser, and is refused.
    function : str
        The map, in two dimensions: "rastrigin", "sphere", "rosenbrock", "griewank" or "schaffer_f6".
    iterations : int
        The length of the run, at most 2,000.
    seed : int or None
        With None, the swarms open on a typical run. The engine flies them with each of the seeds 0 to 20,
        and we take the seed whose best values stay closest to the median: on a log scale that ends at
        1e-16, summed over all iterations and swarms. The browser and the animation both show that run.
        A number seeds the browser's own generator, as the Reseed button does. The animation then shows the
        engine's run with that seed, which is a different run.

    Returns
    -------
    ipywidgets.DOMWidget
        Make it a cell's last line, or pass it to ``display``. It also fits in a box of ipywidgets, but is
        then a widget like any other: it has no caption, and needs its kernel.

    Examples
    --------
    >>> from psolab import reporting, schedules
    >>> swarm = reporting.live_swarm({"constant": 0.9, "linear": schedules.linear()}, "sphere", seed=None)
    """
    from .widget import LiveSwarm

    checks.choice("function", function, REACH)
    iterations = checks.integer("iterations", iterations, 1)
    seed = None if seed is None else checks.integer("seed", seed, 0)
    if not isinstance(swarms, Mapping) or not 1 <= len(swarms) <= 3:
        raise ValueError('swarms must name one to three swarms, as in {"linear": schedules.linear()}')
    algorithms = {str(name): _as_pso(name, value) for name, value in swarms.items()}
    if iterations > MOST_ITERATIONS or any(pso.particles > MOST_PARTICLES for pso in algorithms.values()):
        raise ValueError(
            f"a live swarm has at most {MOST_ITERATIONS} iterations and {MOST_PARTICLES} particles"
        )
    reserve(algorithms)
    landscape = problem(function, 2, (-REACH[function], REACH[function]))
    if seed is None:
        seed = typical_seed(algorithms.values(), landscape, iterations)
        key = stream_key(seed)  # given this, the browser draws the engine's own random numbers
        scene = describe(algorithms, function, iterations, key) | {"seed": None, "key": str(key)}
        which = f"The run is typical: of {SEEDS} tried, its best values stay closest to the median."
    else:
        scene, which = describe(algorithms, function, iterations, seed), "This is only one run."
    caption = (
        f"A search for the lowest point (the cross) of the {function.replace('_', ' ').title()} function, "
        "where shaded ground is higher. Each dot is one searcher, or particle, and the ring is the best "
        "place that its swarm has found. The inertia weight is the share of its speed that a particle keeps. "
    )
    return LiveSwarm(
        scene=scene, picture=film(algorithms, landscape, iterations, seed), caption=caption + which
    )


def _as_pso(name: str, value: Any) -> PSO:
    if not isinstance(value, Algorithm):
        value = PSO(inertia=value, v_max_fraction=0.2, initial_velocity="uniform")
    if type(value).__name__ not in ("PSO", "TVAC", "ExDyPSO"):
        raise TypeError(f"{name}: a live swarm is a PSO, TVAC or ExDyPSO, not a {type(value).__name__}")
    if value._reacting():
        raise TypeError(f"{name}: a coefficient that reacts to the swarm cannot run in the browser")
    return value


def describe(algorithms: Mapping[str, PSO], function: str, iterations: int, key: int) -> dict[str, Any]:
    """All that the browser needs to know, as JSON. The key seeds the run, and any weight that takes rng."""

    def table(coefficient: Coefficient, part: str = "inertia") -> list[list[float]]:
        """The columns centre, width and spread. One that never changes is given once."""
        columns = tabulate(part, coefficient, iterations, stream_key(key, part)).T.tolist()
        return [column if len(set(column)) > 1 else column[:1] for column in columns]

    def swarm(name: str, pso: PSO) -> dict[str, Any]:
        look = style(name)
        dashes = () if isinstance(look["linestyle"], str) else look["linestyle"][1]
        settings = vars(pso) | {part: table(getattr(pso, part), part) for part in COEFFICIENTS}
        return settings | {"name": name, "colour": look["color"], "dashes": [1.6 * dash for dash in dashes]}

    def landscape(name: str) -> dict[str, Any]:
        optimum = np.asarray(problem(name, 2).optimum).tolist()
        return {"formula": formula(name), "reach": REACH[name], "optimum": optimum}

    return {
        "format": FORMAT,
        "swarms": [swarm(name, pso) for name, pso in algorithms.items()],
        "function": function,
        "iterations": iterations,
        "seed": key,
        "functions": {name: landscape(name) for name in REACH},
        "schedules": {name.replace("_", " "): table(getattr(schedules, name)()) for name in MENU.split()},
        "stable": [[w / 50, round(stability_limit(w / 50), 3)] for w in range(-50, 51)],
    }
