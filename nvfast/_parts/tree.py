"""Take a model apart into its numeric parameters, and build it again from changed ones."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

import numpy as np

from .part import Part

P = TypeVar("P", bound=Part)


class Leaf(NamedTuple):
    """A numeric parameter, and whether its last axis belongs to one item."""

    value: Any
    is_table: bool


class Slot(NamedTuple):
    path: str


class Recipe(NamedTuple):
    """A part with a Slot in place of each numeric parameter."""

    cls: type[Part]
    arguments: dict[str, Any]


def flatten(part: Part, prefix: str = "") -> tuple[Recipe, dict[str, Leaf]]:
    """Split a part into a recipe and its parameters, keyed by paths like "demand.noise.std"."""
    leaves: dict[str, Leaf] = {}

    def descend(child: Part, path: str) -> Recipe:
        recipe, found = flatten(child, f"{path}.")
        leaves.update(found)
        return recipe

    arguments = part._arguments()
    for name, value in arguments.items():
        path = prefix + name
        if isinstance(value, Part):
            arguments[name] = descend(value, path)
        elif isinstance(value, tuple):
            arguments[name] = [descend(child, f"{path}.{i}") for i, child in enumerate(value)]
        elif name in part._domains or name in part._tables:
            leaves[path] = Leaf(value, name in part._tables)
            arguments[name] = Slot(path)
    return Recipe(type(part), arguments), leaves


def build(recipe: Any, values: dict[str, Any]) -> Any:
    """Construct a recipe's part from a value for each of its paths."""
    if isinstance(recipe, Recipe):
        return recipe.cls(**{name: build(v, values) for name, v in recipe.arguments.items()})
    if isinstance(recipe, list):
        return [build(child, values) for child in recipe]
    return values[recipe.path] if isinstance(recipe, Slot) else recipe


def take(part: P, index: Any) -> P:
    """The part for the items that an index into its batch selects."""
    recipe, leaves = flatten(part)
    values = {}
    for path, (value, is_table) in leaves.items():
        core = np.shape(value)[-1:] if is_table else ()
        shared = np.ndim(value) == len(core)
        values[path] = value if shared else np.broadcast_to(value, part._shape + core)[index]
    taken: P = build(recipe, values)
    return taken
