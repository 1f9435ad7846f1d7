"""The methods of a problem that return a Solution."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._adapters.arrays import is_lazy
from .._core.scalars import ScalarSolver
from .._parts.part import Part
from .._runtime.call import Terms
from ..solution import BudgetSolution, CarryoverSolution, Solution
from ..status import Status
from .budget import Budget, share_budget
from .carryover import FRESHEST_FIRST, Carryover, carried, with_waste
from .eager import reported, run_eagerly
from .lazy import LazySolution
from .preparing import scalar_program
from .statement import Method, Statement, both_decisions, decisions
from .substitutes import solve_groups

_solve_scalar = ScalarSolver(scalar_program, Part, Solution, Status).solve


class Solvable(Statement):
    def _run(
        self, given: Terms, method: str | None = "auto", workers: int | None = None
    ) -> Solution:
        """Solve by a method, or evaluate if it is None. Failures are left to the caller."""
        if self._lazy or (given and any(map(is_lazy, given.values()))):
            return LazySolution(self, given, method)
        return run_eagerly(self, given, method, workers)

    def _report(self, given: Terms, method: str | None, workers: int | None) -> Solution:
        solution = self._run(given, method, workers)
        return solution if type(solution) is LazySolution else reported(solution)

    def solve(
        self,
        *,
        price: ArrayLike | None = None,
        quantity: ArrayLike | None = None,
        method: Method = "auto",
        workers: int | None = None,
    ) -> Solution:
        """Find the best price and order of every item.

        Parameters
        ----------
        price, quantity
            Hold this decision fixed. It must meet the limits that were set explicitly.
        method
            "sequential" maximises over the stock factor, with the best price for each.
            "simultaneous" runs Newton's method on both. Either way a certificate, or branch and
            bound on the price, then proves that the peak is the highest or finds a higher one.
            "auto" picks the fastest. They agree.
        workers
            The number of threads. The default is every usable core.

        Returns
        -------
        Solution
            Its fields are numbers for one item, and arrays for a batch. `proved` says where a bound
            has shown the answer to be the global optimum.

        Notes
        -----
        If any item fails, one `SolveWarning` counts the causes, and the other results stand.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=[8, 10])
        >>> problem.solve().price.round(2)
        array([20.76, 21.41])
        >>> problem.solve(price=20).quantity.round(2)
        array([17., 15.])
        """
        is_plain = quantity is None and workers is None and method == "auto"
        if is_plain and self._ladder is None and not (self._shape or self._lazy or self._checks):
            solution = _solve_scalar(self, price)
            if solution is not None:
                return reported(solution) if solution.status > 1 else solution
        self._compare_decisions(price=price, quantity=quantity)
        return self._report(decisions(price, quantity), method or "", workers)

    def solve_with_budget(
        self,
        budget: float,
        *,
        price: ArrayLike | None = None,
        method: Method = "auto",
        workers: int | None = None,
    ) -> BudgetSolution:
        """Maximise the sum of the items' objectives, spending at most `budget` on orders.

        That sum is the portfolio's own objective under risk neutrality, and under mean-variance
        with independent demands and one aversion. It is not for spectral measures. Packs, ladders
        and fixed costs are solved exactly, and `gap` bounds what is left to gain.

        Parameters
        ----------
        budget
            The most that Σ c·q may be. It does not pay for `order_cost`.
        price, method, workers
            As for `solve`.

        Returns
        -------
        BudgetSolution
            The items' decisions, with what they spend and the budget's shadow price.

        Examples
        --------
        >>> plan = nv.Newsvendor(nv.Uniform(0, 100), cost=[4, 4]).solve_with_budget(320, price=10)
        >>> plan.quantity.round(2)
        array([40., 40.])
        """
        self._compare_decisions(price=price)
        (plan,) = share_budget([Budget(self, decisions(price), method, workers)], budget)
        return reported(plan)

    def solve_with_carryover(
        self,
        shelf_life: ArrayLike,
        holding_cost: ArrayLike = 0,
        *,
        freshest_first: ArrayLike = FRESHEST_FIRST,
        price: ArrayLike | None = None,
        workers: int | None = None,
    ) -> CarryoverSolution:
        """Find the best price and order of goods whose leftovers can be sold in later periods.

        Each period has this problem's demand, an order arrives at once, and the stock is rotated.
        `salvage` is what an expired unit brings in. An `order_cost` is refused.

        Parameters
        ----------
        shelf_life
            The number of periods in which a unit can be sold: 1 or more, or ``math.inf``.
        holding_cost
            Paid for each unit that is kept to the next period. It must be positive without expiry.
        freshest_first
            The share of shoppers who take the freshest unit. The default suits any share up to it.
        price, workers
            As for `solve`.

        Returns
        -------
        CarryoverSolution
            The solution of one period, in which a leftover is worth `effective_salvage`. That value
            is an approximation except for a life of 1 or no expiry, so only those can be `proved`.

        Examples
        --------
        >>> problem = nv.Newsvendor(nv.Gamma(mean=100, std=50), cost=0.6)
        >>> problem.solve_with_carryover([1, 2, 3, 7], 0.003, price=1).quantity.round()
        array([ 80., 133., 173., 260.])
        """
        self._compare_decisions(price=price)
        carryover, given = Carryover(shelf_life, holding_cost, freshest_first), decisions(price)
        solution = run_eagerly(carried(self, carryover, given, workers), given, "auto", workers)
        return reported(with_waste(solution, self, carryover, given))

    def solve_with_substitutes(
        self,
        diversion: ArrayLike,
        *,
        weights: ArrayLike = 1,
        outside: ArrayLike = 0,
        workers: int | None = None,
    ) -> Solution:
        """Maximise the total expected profit of items that compete, along the last axis.

        Each item's demand is multiplied by S^−diversion, where S = outside + Σ weights·(mean demand
        alone). A shopper who finds an item sold out does not switch. A logit market of size M has
        `SemiLog` curves, a diversion of 1, weights of 1/M and an outside of 1.

        It needs `Multiplicative` demand and no risk measure. Terms that are counted in units or in
        money do not scale with demand, and are refused: `pack_size`, `quantity_min`,
        `quantity_max`, `on_hand`, `min_order`, `order_cost` and `max_profit_std`.

        Parameters
        ----------
        diversion
            From 0, for unrelated items, to 1, for a fixed market. One number for each group.
        weights
            Positive, one for each item.
        outside
            The pull of all that the group does not sell. One number for each group.
        workers
            As for `solve`.

        Returns
        -------
        Solution
            Its `objective` is each item's part of the total. `proved` is for the whole group, and
            if one item fails, so does its group.

        References
        ----------
        Aydin and Porteus (2008), Operations Research 56(5), for the logit.
        Gallego and Wang (2014), Operations Research 62(2), for nests.

        Examples
        --------
        >>> demand = nv.Multiplicative(nv.SemiLog(a=[900, 2000], b=1), nv.LogNormal(1, 0.3))
        >>> problem = nv.Newsvendor(demand, cost=[1, 2])
        >>> problem.solve().price.round(2)
        array([2.12, 3.13])
        >>> problem.solve_with_substitutes(1, weights=1 / 500, outside=1).price.round(2)
        array([2.42, 3.46])
        """
        return reported(solve_groups(self, diversion, weights, outside, workers))

    def evaluate(self, price: ArrayLike, quantity: ArrayLike) -> Solution:
        """The figures of a given decision, whether or not it meets the constraints.

        Parameters
        ----------
        price, quantity
            The decision, p and q.

        Returns
        -------
        Solution
            Nothing is proved. `Solution.explain` names the limits that the decision breaks.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.evaluate(price=20, quantity=15).expected_profit, 6)
        100.0
        """
        self._compare_decisions(price=price, quantity=quantity)
        return self._report(both_decisions(price, quantity), None, None)
