"""The labels of xarray and pandas inputs. Items match by position, so labels can only warn."""

from __future__ import annotations

from typing import Any, NamedTuple

#: What forecasters and samplers call an axis of draws.
DRAW_NAMES = frozenset(
    {"chain", "draw", "ensemble", "member", "path", "realisation", "realization", "sample"}
    | {"scenario", "simulation"}
)


class Axis(NamedTuple):
    owner: str  # the parameter
    name: Any  # None for pandas, whose axes need no name
    index: Any  # None where it has no labels


#: A batch's labelled axes, counted from the last as broadcasting does.
Labels = dict[int, Axis]


def _informative(index: Any) -> Any:
    is_default = type(index).__name__ == "RangeIndex" and index.start == 0 and index.step == 1
    return None if is_default else index


def labels_of(owner: str, value: Any, *, is_table: bool = False) -> Labels:
    """The last axis of a table is left out."""
    if hasattr(value, "dims") and hasattr(value, "indexes"):
        axes = [Axis(owner, name, value.indexes.get(name)) for name in value.dims]
    elif hasattr(value, "axes") and hasattr(value, "iloc") and not hasattr(value, "dask"):
        axes = [Axis(owner, None, _informative(index)) for index in value.axes]
    else:
        return {}
    sized = list(zip(axes, value.shape, strict=True))[: -1 if is_table else None]
    return {j - len(sized): axis for j, (axis, size) in enumerate(sized) if size != 1}


def disagreement(known: Labels, new: Labels) -> str | None:
    for position in known.keys() & new.keys():
        one, other = known[position], new[position]
        if None not in (one.name, other.name) and one.name != other.name:
            trouble = f"{one.owner}'s {one.name!r} meets {other.owner}'s {other.name!r}"
        elif (
            one.index is not None and other.index is not None and not one.index.equals(other.index)
        ):
            trouble = f"{one.owner} and {other.owner} have different labels, or another order"
        else:
            continue
        return f"Items are matched by position and not by label, but {trouble}. Align them first."
    return None


def merged(known: Labels, new: Labels) -> Labels:
    """Where both know an axis, the one that knows its labels."""
    return {**known, **new, **{j: axis for j, axis in known.items() if axis.index is not None}}


def names_a_draw(name: Any) -> bool:
    return str(name).lower().removesuffix("_id").removesuffix("s") in DRAW_NAMES
