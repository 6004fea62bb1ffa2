"""Read a box in any of the forms in which people write one."""

import warnings
from typing import Any

import numpy as np

from .._support.memory import require_memory

Intervals = tuple[tuple[float, float], ...]

# No coordinate or speed is allowed beyond this, so that sums and differences of them stay finite.
LARGEST = 1e150

_ZIP_HINT = " For separate lows and highs, use zip(lows, highs)."


def read_box(name: str, bounds: Any, dim: int | None) -> Intervals:
    """One (low, high) pair per coordinate, from pairs, an array, SciPy's Bounds, or one pair and `dim`."""
    if labelled := hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub)))
        if len(bounds) == 1 and dim is not None:
            bounds = bounds[0]
    form = f"{name} must hold one (low, high) pair of numbers per coordinate, such as [(-5, 5)] * 3"
    try:
        pairs = np.array(rows := list(bounds), dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{form}, not {bounds!r}") from None
    copies = 1
    if pairs.shape == (2,):
        if dim is None:
            raise ValueError(
                f"{form}. The single pair {bounds!r} does not say how many coordinates there are"
            )
        pairs, copies = pairs[np.newaxis], dim
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        hint = _ZIP_HINT if pairs.ndim == len(pairs) == 2 else ""
        raise ValueError(f"{form}, but its shape is {pairs.shape}.{hint}")
    if dim is not None and len(pairs) * copies != dim:
        raise ValueError(f"{name} has {len(pairs)} pairs, but there are {dim} coordinates")
    box = tuple((low, high) for low, high in pairs.tolist())
    # Only in two dimensions does (lows, highs) have the shape of a list of pairs.
    two_ways = not labelled and len(box) == 2 and box[0] != box[1] and bool((pairs[0] <= pairs[1]).all())
    for i, (low, high) in enumerate(box):
        if not (abs(low) <= LARGEST and abs(high) <= LARGEST):
            raise ValueError(
                f"{name}[{i}] is {(low, high)}: a swarm starts all over its box, "
                f"so each limit must be finite (at most {LARGEST:g} in size)"
            )
        if low > high:
            raise ValueError(
                f"{name}[{i}] is reversed: low {low} is above high {high}.{_ZIP_HINT * two_ways}"
            )
    if two_ways and _looks_like_lows_and_highs(bounds, rows):
        warnings.warn(
            f"{name} is read as a pair per coordinate: x[0] in {box[0]} and x[1] in {box[1]}.{_ZIP_HINT} "
            "If the reading is right, scipy.optimize.Bounds says so without this warning.",
            stacklevel=3,
        )
    require_memory(8 * copies, "Ask for fewer dimensions.")
    return box * copies


def _looks_like_lows_and_highs(bounds: Any, rows: list[Any]) -> bool:
    """A box that is one point; a flat one, unless in the usual list of tuples; or a tuple of two lists."""
    fixed, tuples = [low == high for low, high in rows], isinstance(rows[0], tuple)
    if isinstance(bounds, tuple):
        return any(fixed) or not tuples and all(np.less(*rows))
    return all(fixed) or any(fixed) and not tuples
