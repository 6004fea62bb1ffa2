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
    is_scipys = hasattr(bounds, "lb") and hasattr(bounds, "ub")
    if is_scipys:
        bounds = np.column_stack(np.broadcast_arrays(np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub)))
        if len(bounds) == 1 and dim is not None:
            bounds = bounds[0]
    form = f"{name} must hold one (low, high) pair of numbers per coordinate, such as [(-5, 5)] * 3"
    try:
        rows = list(bounds)
        pairs = np.array(rows, dtype=np.float64)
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
        hint = _ZIP_HINT if pairs.ndim == 2 and len(pairs) == 2 else ""
        raise ValueError(f"{form}, but its shape is {pairs.shape}.{hint}")
    if dim is not None and len(pairs) * copies != dim:
        raise ValueError(f"{name} has {len(pairs)} pairs, but there are {dim} coordinates")
    box = tuple((low, high) for low, high in pairs.tolist())
    # In two dimensions, (lows, highs) has the shape of a list of pairs, and can be mistaken for one.
    ambiguous = not is_scipys and len(box) == 2 and box[0] != box[1] and bool((pairs[0] <= pairs[1]).all())
    for i, (low, high) in enumerate(box):
        if not (abs(low) <= LARGEST and abs(high) <= LARGEST):
            raise ValueError(
                f"{name}[{i}] is {(low, high)}: a swarm starts all over its box, "
                f"so each limit must be finite (at most {LARGEST:g} in size)"
            )
        if low > high:
            hint = _ZIP_HINT if ambiguous else ""
            raise ValueError(f"{name}[{i}] is reversed: low {low} is above high {high}.{hint}")
    if ambiguous and _looks_like_lows_and_highs(bounds, rows):
        warnings.warn(
            f"{name} is read as a pair per coordinate: x[0] in {box[0]} and x[1] in {box[1]}.{_ZIP_HINT} "
            "If the reading is right, scipy.optimize.Bounds says so without this warning.",
            stacklevel=3,
        )
    require_memory(8 * copies, "Ask for fewer dimensions.")
    return box * copies


def _looks_like_lows_and_highs(bounds: Any, rows: list[Any]) -> bool:
    """Whether two rows were more likely meant as (lows, highs) than as a pair for each coordinate."""
    fixed = [low == high for low, high in rows]  # read as pairs, these coordinates could not move
    rows_are_tuples = isinstance(rows[0], tuple)
    if isinstance(bounds, tuple):
        # Other libraries take a tuple of two lists, such as ([-5, 0], [5, 10]), for the lows and the highs.
        return any(fixed) or (not rows_are_tuples and all(np.less(*rows)))
    # In the usual list of tuples, such as [(0, 0), (1, 2)], one coordinate may well be fixed on purpose.
    return all(fixed) if rows_are_tuples else any(fixed)
