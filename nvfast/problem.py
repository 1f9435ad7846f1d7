"""The price-setting newsvendor problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from ._model.queries import Index, Problem
from ._model.statement import Method
from .prepared import Solver
from .risk import Risk

# The analysis is imported on first use, which keeps `import nvfast` quick.
if TYPE_CHECKING:
    from .analysis.diagnosis import Diagnosis
    from .analysis.pieces import Piece
    from .analysis.tradeoffs import Frontier, Sensitivity

__all__ = ["Index", "Method", "Newsvendor"]


class Newsvendor(Problem):
    """Choose a price p and an order q before random demand D(p) arrives.

    Profit is (p − c)·q − (p − v)·(q − D)⁺ − k·(D − q)⁺, with k = (1 − β)·s − β·(p − c − ω).
    Here x⁺ is max(x, 0): the margin on the order, less a charge for leftovers and for shortages.
    Every numeric argument may be an array. They broadcast, and one call solves every item.

    Parameters
    ----------
    demand
        A `Demand`, or a noise alone for demand that does not depend on price.
    cost
        c, paid for each unit ordered.
    salvage
        v < c, received for each unit left over. Negative for a disposal or holding cost.
    shortage_penalty
        s, paid for each lost sale.
    backorder_fraction, backorder_premium
        The share β of unmet demand that is served later, at a unit cost of c + ω.
    risk
        The measure of profit to maximise. None is expected profit.
    price_min, price_max
        By default the cost, and the price at which demand runs out where the form has one.
    prices
        The allowed prices, along the last axis, in any order. NaN pads a shorter ladder.
    pack_size
        The order is a whole multiple of this.
    quantity_min, quantity_max
        Limits on the order. A `quantity_min` forces a purchase.
    min_service_level, min_fill_rate
        The least P(D ≤ h + q), and the least E min(D, h + q) / E D.
    max_profit_std
        The greatest standard deviation of profit.
    on_hand
        h, units that are already owned and paid for. The order comes on top of them, and
        `price_min` then defaults to the salvage value or 0, so that an overstock can be cleared.
    min_order
        Buy nothing, or at least this much.
    order_cost
        K, paid once if anything is bought.

    Notes
    -----
    In Rubio Herrero's work the measure is mean-variance, and in Fichtinger's it is a spectrum. The
    backorders are those of Pando and others. The manual's page on the model cites them in full.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(a=35, b=1), nv.Uniform(low=-10, high=10))
    >>> best = nv.Newsvendor(demand, cost=10).solve()
    >>> round(best.price, 2), round(best.quantity, 2), round(best.expected_profit, 2)
    (21.41, 14.25, 101.77)
    """

    def prepare(self, *names: str) -> Solver:
        """Set the problem up once, to solve it again and again for new values of some parameters.

        Parameters
        ----------
        *names
            Paths of numeric parameters, such as "cost" or "demand.noise.std". Naming "price" or
            "quantity" holds that decision. The other parameters keep this problem's values.

        Returns
        -------
        Solver
            Call it with a value for each name, in this order.

        Examples
        --------
        >>> problem = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3)), cost=10)
        >>> solver = problem.prepare("demand.curve.a", "cost")
        >>> round(solver(40.0, 12.0).price, 2)
        25.45
        >>> solver([35, 40], 12).price.round(2)
        array([22.85, 25.45])
        """
        return Solver(self, names)

    @overload
    def hedged_pieces(self, index: int | tuple[int, ...]) -> list[Piece]: ...
    @overload
    def hedged_pieces(self, index: None = None) -> list[Piece] | Sequence[list[Piece]]: ...
    def hedged_pieces(self, index: Index = None) -> list[Piece] | Sequence[list[Piece]]:
        """The intervals of the stock factor on which `hedged_price` is interior or at one bound.

        Parameters
        ----------
        index
            The place in a batch of the only item that is wanted.

        Returns
        -------
        list of Piece
            For a batch, a sequence with each item's list, in the order of `Solution.to_dict`. An
            item that fails has an empty list.

        References
        ----------
        Rubio Herrero (2016), Price-Setting Newsvendor Optimal Policies with Mean-Variance Criteria,
        sections 3.2.1 and 4.2.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> for low, high, kind in nv.Newsvendor(demand, cost=10, price_max=21.25).hedged_pieces():
        ...     print(round(low), round(high), kind)
        -10 0 interior
        0 10 price_max
        """
        from .analysis.pieces import PieceLists

        lists = PieceLists(self if index is None else self._one(index))
        return lists if lists._shape else lists[0]

    def diagnose(self, index: Index = None) -> Diagnosis:
        """Explain one item's optimum: every stationary point, and which published conditions hold.

        Parameters
        ----------
        index
            The item's place in a batch.

        Returns
        -------
        Diagnosis
            Print it for a short report.

        Notes
        -----
        The conditions are sufficient, and not necessary. The solver relies on none of them.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> [point.kind for point in problem.diagnose().stationary_points]
        ['maximum']
        """
        from .analysis.diagnosis import diagnose

        return diagnose(self._one(index))

    def frontier(
        self,
        risk: Risk | ArrayLike | None = None,
        *,
        price: ArrayLike | None = None,
        quantity: ArrayLike | None = None,
    ) -> Frontier:
        """What safety costs: expected profit against its deviation, over a range of attitudes.

        Parameters
        ----------
        risk
            A list of mean-variance aversions, or a measure with a list of parameters. The default
            runs from neutral to very averse.
        price, quantity
            Hold this decision fixed.

        Returns
        -------
        Frontier
            The best decision and its figures at each attitude.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.frontier(nv.CVaR([1, 0.5, 0.2])).expected_profit.round(1)
        array([101.8,  86.7,  69.1])
        """
        from .analysis.tradeoffs import frontier

        return frontier(self, risk, price, quantity)

    def sensitivity(
        self,
        changes: ArrayLike = (-40, -20, -10, 10, 20, 40),
        parameters: Sequence[str] | None = None,
        *,
        price: ArrayLike | None = None,
        quantity: ArrayLike | None = None,
    ) -> Sensitivity:
        """Which parameters matter: change each in turn, and solve again.

        Parameters
        ----------
        changes
            In percent.
        parameters
            Their paths, such as "cost" or "demand.noise.std".
        price, quantity
            Hold this decision fixed.

        Returns
        -------
        Sensitivity
            The percent changes of the price, the order and the profit.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.sensitivity([-10, 10], ["cost"]).profit.round(1)  # in percent
        array([[ 14.6, -13.5]])
        """
        from .analysis.tradeoffs import sensitivity

        return sensitivity(self, changes, parameters, price, quantity)
