"""A problem that is set up once, and solved again and again."""

from __future__ import annotations

from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._adapters.arrays import Shape, Values, broadcast, empty, to_floats
from ._core.bridge import Batch
from ._core.prepared import Compiled
from ._model.preparing import program_of
from ._model.statement import Statement
from ._runtime.threads import run_adaptively, thread_count
from .status import Status


class Answer(NamedTuple):
    """What a `Solver` returns: floats and a `Status` for one item, and otherwise arrays.

    Examples
    --------
    >>> solver = nv.Newsvendor(nv.Uniform(0, 100), cost=4).prepare("price")
    >>> price, quantity, objective, status = solver(8.0)
    >>> quantity, objective, status.name
    (50.0, 100.0, 'OPTIMAL')
    """

    #: The best price.
    price: Values
    #: The best order.
    quantity: Values
    #: The risk measure of profit.
    objective: Values
    #: A `Status`, or an array of their integer values.
    status: Status | NDArray[np.uint8]


class Solver(Compiled):
    """A problem with some parameters left open. `Newsvendor.prepare` makes one.

    Call it as ``solver(*values, out=None, workers=None)``, with a number or an array for each of
    `names`. It returns an `Answer` with the numbers of `solve`. A bad item gets its status and NaN,
    and no warning. Any number of threads may share a solver, and it pickles.

    `out` is an earlier `Answer`, or any four contiguous arrays of float64, float64, float64 and
    uint8, to write to. `workers` is the number of threads, by default one for each usable core.

    Examples
    --------
    >>> solver = nv.Newsvendor(nv.Uniform(0, 100), cost=4).prepare("price", "cost")
    >>> out = solver([8, 16], 4)
    >>> solver([8, 16], 2, out=out).quantity
    array([75. , 87.5])
    """

    #: The paths of the open parameters, in the order of a call's values.
    names: tuple[str, ...]

    def __init__(self, problem: Statement, names: tuple[str, ...]) -> None:
        program, shape = program_of(problem, names)
        self._compile(program, len(names), shape, Answer, Status)
        self._problem, self.names = problem, names

    @property
    def address(self) -> int:
        """The address of its ``nvfast_solver``, for C and Numba. It is valid while this lives."""
        return self._address

    if TYPE_CHECKING:

        def __call__(
            self, *values: ArrayLike, out: Answer | None = None, workers: int | None = None
        ) -> Answer: ...

    # What the compiled call leaves to Python.
    _threads, _broadcast = staticmethod(thread_count), staticmethod(broadcast)

    @staticmethod
    def _convert(name: str, value: Any) -> Any:
        if not np.ma.isMaskedArray(value) and getattr(value, "dtype", None) == np.float32:
            return np.asarray(value)
        return to_floats(name, value, copy=False)

    @staticmethod
    def _allocate(shape: Shape) -> Answer:
        price, quantity, objective = (empty(prod(shape)).reshape(shape) for _ in range(3))
        return Answer(price, quantity, objective, np.empty(shape, np.uint8))

    @staticmethod
    def _spread(batch: Batch, size: int, threads: int) -> None:
        run_adaptively(batch.run, size, threads, batch.cancel)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self._problem, self.names)

    def __repr__(self) -> str:
        return f"{self._problem!r}.prepare({', '.join(map(repr, self.names))})"


def get_include() -> str:
    """The folder that holds the C header ``nvfast.h``.

    Returns
    -------
    str
        A path to give the C compiler with ``-I``.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path(nv.get_include(), "nvfast.h").is_file()
    True
    """
    return str(Path(__file__).parent / "include")
