"""Solve a problem with Dask array parameters, block by block."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ._core import codes
from ._engine import Result
from ._extras import require
from ._parts import is_lazy
from ._tree import Recipe, build, flatten
from .solution import FIGURES, Solution

if TYPE_CHECKING:
    from .problem import Newsvendor


def _solve_block(
    recipe: Recipe, shared: dict[Any, Any], keys: list[Any], method: str | None, *blocks: Any
) -> Solution:
    values = {**shared, **dict(zip(keys, blocks, strict=True))}
    given = {key: value for key, value in values.items() if isinstance(key, int)}
    problem: Newsvendor = build(recipe, values)
    given = problem._given(given.get(codes.PRICE), given.get(codes.QUANTITY))
    return problem._run(given, method, 1)


def _field(solution: Solution, name: str) -> Any:
    return getattr(solution, name)


class LazySolution(Solution):
    """A solution whose fields are Dask arrays. Each block is one task on one thread."""

    def __init__(self, problem: Newsvendor, given: dict[int, Any], method: str | None) -> None:
        da = require("dask.array", "dask")
        if method is not None:
            problem._check_call(given, method)
        recipe, leaves = flatten(problem)
        inputs: dict[Any, Any] = {**leaves, **{term: (v, False) for term, v in given.items()}}
        shared = {key: v for key, (v, table) in inputs.items() if np.ndim(v) == table}
        if any(map(is_lazy, shared.values())):
            shared = require("dask", "dask").compute(shared)[0]
        keys = [key for key in inputs if key not in shared]
        axes = tuple(range(max((np.ndim(inputs[k][0]) - inputs[k][1] for k in keys), default=0)))
        if not axes:
            raise TypeError("a Dask parameter needs at least one axis; compute a scalar first")
        arguments = []
        for number, key in enumerate(keys):
            value, table = inputs[key]
            own = axes[len(axes) - (np.ndim(value) - table) :]
            array = value if is_lazy(value) else da.from_array(value, chunks=-1)
            arguments += [array, (*own, -1 - number) if table else own]
        solve = partial(_solve_block, recipe, shared, keys, method)
        meta = np.empty((0,) * len(axes), object)
        blocks = da.blockwise(solve, axes, *arguments, concatenate=True, meta=meta)
        types = {**dict.fromkeys(FIGURES, np.float64), "status": np.uint8, "_detail": np.uint16}
        fields = {
            name: blocks.map_blocks(_field, name, meta=meta.astype(dtype))
            for name, dtype in types.items()
        }
        vars(self).update({name: fields[name] for name in (*FIGURES[:4], "status", "_detail")})
        vars(self).update(_figures=[fields[name] for name in FIGURES[4:]])
        vars(self).update(_problem=problem, _given=given)

    def compute(self, **options: Any) -> Solution:
        """Solve every block and gather the results here. `options` go to ``dask.compute``."""
        dask = require("dask", "dask")
        values, status, detail = dask.compute(*self._result(), **options)
        recipe, leaves = flatten(self._problem)
        inputs = {path: leaf.value for path, leaf in leaves.items()}
        inputs, given = dask.compute(inputs, self._given, **options)
        problem = build(recipe, inputs)
        solution: Solution = problem._reported(
            Solution(problem, given, Result(values, status, detail))
        )
        return solution

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name).ravel() for name in (*FIGURES, "status", "success")}

    def _model(self) -> Any:
        raise TypeError("call compute() on a lazy solution before asking for its reasons")

    def __repr__(self) -> str:
        return f"LazySolution(shape={self.price.shape}, blocks={self.price.npartitions})"
