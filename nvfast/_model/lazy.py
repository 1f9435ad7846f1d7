"""Solve a problem with Dask array parameters, block by block."""

from __future__ import annotations

from functools import partial
from typing import Any, NoReturn

import numpy as np

from .._adapters.arrays import broadcast, is_lazy
from .._adapters.callables import batch_of
from .._extras import require
from .._parts.tree import Recipe, build, flatten
from .._runtime.call import Result, Terms
from ..curves import Function
from ..solution import DECIDED, FIGURES, FORMAT_1_TERMS, Figures, Solution
from .eager import reported, run_eagerly
from .statement import Statement, decisions


def _solve_block(
    recipe: Recipe, shared: dict[Any, Any], keys: list[Any], method: str | None, *blocks: Any
) -> Solution:
    inputs = [*shared.items(), *zip(keys, blocks, strict=True)]
    values = {FORMAT_1_TERMS.get(key, key): value for key, value in inputs}
    given = decisions(values.get("price"), values.get("quantity"))
    return run_eagerly(build(recipe, values), given, method, 1)


def _field(solution: Solution, name: str) -> Any:
    return getattr(solution, name)


def _holds_a_batch(problem: Statement, values: list[Any]) -> bool:
    """Whether a callable has arrays of its own. They cannot be split, so there is one block."""
    curves = [c for c in getattr(problem.demand, "_curves", list)() if isinstance(c, Function)]
    price = problem.price_max if isinstance(problem.price_max, float) else 1.0
    own = np.broadcast_shapes(*(batch_of(curve.function, price) for curve in curves))
    shape = np.broadcast_shapes(problem._shape, *map(np.shape, values))
    if broadcast("the callable's result", own, shape) != shape:
        raise ValueError(
            f"the callable's result has shape {own}, so the Dask parameters need that shape too"
        )
    return bool(own)


class LazySolution(Solution):
    """A solution whose fields are Dask arrays. Each block is one task on one thread."""

    def __init__(self, problem: Statement, given: Terms, method: str | None) -> None:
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
        arguments, whole = (
            [],
            _holds_a_batch(problem, [v for v, table in inputs.values() if not table]),
        )
        for number, key in enumerate(keys):
            value, table = inputs[key]
            own = axes[len(axes) - (np.ndim(value) - table) :]
            array = value if is_lazy(value) else da.from_array(value, chunks=-1)
            array = array.rechunk(-1) if whole else array
            arguments += [array, (*own, -1 - number) if table else own]
        solve = partial(_solve_block, recipe, shared, keys, method)
        meta = np.empty((0,) * len(axes), object)
        blocks = da.blockwise(solve, axes, *arguments, concatenate=True, meta=meta)
        types = {**dict.fromkeys(FIGURES, np.float64), "status": np.uint8, "_detail": np.uint32}
        fields = {
            name: blocks.map_blocks(_field, name, meta=meta.astype(dtype))
            for name, dtype in types.items()
        }
        vars(self).update({name: fields[name] for name in (*DECIDED, "status", "_detail")})
        vars(self).update(_figures=Figures._make(fields[name] for name in Figures._fields))
        vars(self).update(_problem=problem, _given=given)

    def compute(self, **options: Any) -> Solution:
        """Solve every block and gather the results here. `options` go to ``dask.compute``."""
        dask = require("dask", "dask")
        values, status, detail = dask.compute(*self._result(), **options)
        recipe, leaves = flatten(self._problem)
        inputs = {path: leaf.value for path, leaf in leaves.items()}
        inputs, given = dask.compute(inputs, self._given, **options)
        return reported(Solution(build(recipe, inputs), given, Result(values, status, detail)))

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name).ravel() for name in (*FIGURES, "status", "success")}

    def _checks(self) -> NoReturn:
        raise TypeError("call compute() on a lazy solution before asking for its reasons")

    def __repr__(self) -> str:
        price: Any = self.price
        return f"LazySolution(shape={price.shape}, blocks={price.npartitions})"
