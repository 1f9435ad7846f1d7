"""The methods of a problem that return numbers: its prices, and what a decision leads to."""

from __future__ import annotations

from math import inf
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._adapters.arrays import Floats, Values, to_floats
from .._core.codes import Operation
from .._parts.signatures import elementwise
from .._parts.tree import take
from .._runtime.call import Call, Terms
from .._runtime.engine import compute
from .solving import Solvable
from .statement import both_decisions

Index = int | tuple[int, ...] | None


class Problem(Solvable):
    """All of a `Newsvendor` that its analysis needs."""

    def _one(self, index: Index) -> Self:
        """The scalar problem of one item."""
        if not self._shape:
            return self
        problem = self if index is None else take(self, index)
        if problem._shape:
            raise ValueError(f"give the index of one item of this batch of shape {self._shape}")
        return problem

    def _riskless_call(self, given: Terms) -> Call:
        return self._call(given)._replace(risk=None)

    def _at_stock_factor(self, z: ArrayLike) -> Call:
        return self._call({"argument": to_floats("z", z, copy=False)})

    @elementwise
    def stationary_price(self, z: ArrayLike) -> Values:
        """p*(z): the best local maximum in price at a stock factor, ignoring the price bounds.

        It is NaN where the objective has no local maximum in price.

        Parameters
        ----------
        z
            The stock factor: the value of the noise at which demand equals the stock.

        Returns
        -------
        float or ndarray
            The price, for each item and z.

        References
        ----------
        Rubio Herrero (2016), Price-Setting Newsvendor Optimal Policies with Mean-Variance Criteria,
        sections 3.2.1 and 3.3.1.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.replace(price_max=21).stationary_price([-10, 0, 10])
        array([17.5 , 21.25, 22.5 ])
        """
        call = self._at_stock_factor(z)
        if not getattr(self.demand, "_tabulated", False):  # a callable is known between the bounds
            call = call.with_terms({"price_min": 0.0, "price_max": inf})
        return compute(call, Operation.STATIONARY_PRICE)[0]

    @elementwise
    def hedged_price(self, z: ArrayLike, *, out: Floats | None = None) -> Values:
        """π*(z): the best price between price_min and price_max at a stock factor.

        Like `profile`, it ignores `prices` and the constraints on the order.

        Parameters
        ----------
        z
            The stock factor: the value of the noise at which demand equals the stock.
        out
            A contiguous float64 array to write the prices to.

        Returns
        -------
        float or ndarray
            The price, for each item and z. It is `out`, if that was given.

        References
        ----------
        Rubio Herrero (2016), Price-Setting Newsvendor Optimal Policies with Mean-Variance Criteria,
        sections 3.2.1 and 4.2.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.replace(price_max=21).hedged_price([-10, 0, 10])
        array([17.5, 21. , 21. ])
        """
        self._require_price_limit()
        return compute(self._at_stock_factor(z), Operation.HEDGED_PRICE, out=out)[0]

    @elementwise
    def profile(self, z: ArrayLike) -> Values:
        """P*(z): the objective at a stock factor and its hedged price, if something is bought.

        The optimum is its highest point.

        Parameters
        ----------
        z
            The stock factor: the value of the noise at which demand equals the stock.

        Returns
        -------
        float or ndarray
            The objective, for each item and z.

        References
        ----------
        Rubio Herrero (2016), Price-Setting Newsvendor Optimal Policies with Mean-Variance Criteria,
        sections 3.2.2 and 3.3.2.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.profile([-10, 0, 10]).round(2)
        array([ 56.25, 101.56,  56.25])
        """
        self._require_price_limit()
        profile = compute(self._at_stock_factor(z), Operation.HEDGED_PRICE, 2)[1]
        if self._terms.keys() & {"on_hand", "order_cost"}:
            return profile + (self.cost * self.on_hand - self.order_cost)
        return profile

    @elementwise
    def base_price(self, z: ArrayLike) -> Values:
        """The price within the bounds that maximises (p − c)·E d(p, min(ε, z)).

        It is the margin on expected sales at a stock factor, with no charge for leftovers,
        shortages or risk. For additive demand it is the risk-neutral hedged price.

        Parameters
        ----------
        z
            The stock factor: the value of the noise at which demand equals the stock.

        Returns
        -------
        float or ndarray
            The price, for each item and z.

        References
        ----------
        Kocabıyıkoğlu and Popescu (2009), An Elasticity Perspective on the Newsvendor with Price
        Sensitive Demand, section 6.2.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.base_price(0), 6)
        21.25
        """
        self._require_price_limit()
        free: Terms = {"salvage": self.cost, "shortage_penalty": 0.0, "backorder_fraction": 0.0}
        call = self._at_stock_factor(z)._replace(risk=None).with_terms(free)
        return compute(call, Operation.BASE_PRICE)[0]

    def price_bounds(self) -> tuple[Values, Values]:
        """price_min and price_max, with their defaults filled in.

        Returns
        -------
        low, high : float or ndarray
            The ends of each item's range. `high` may be infinite.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.price_bounds()  # the cost, and the price above which demand could be negative
        (10.0, 25.0)
        """
        self._require_price_limit()
        low, high = compute(self._call({}), Operation.PRICE_BOUNDS, 2)
        return low, high

    def riskless_price(self) -> Values:
        """The best price if demand were certain: it maximises (p − c)·E D(p) within the bounds.

        Returns
        -------
        float or ndarray
            The price of each item.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.riskless_price(), 6)
        22.5
        """
        self._require_price_limit()
        return compute(self._riskless_call({}), Operation.RISKLESS_PRICE)[0]

    def _of_decision(
        self, operation: Operation, price: Any, quantity: Any, name: str, x: Any
    ) -> Values:
        given: Terms = {
            **both_decisions(price, quantity),
            "argument": to_floats(name, x, copy=False),
        }
        return compute(self._riskless_call(given), operation)[0]

    def demand_quantile(self, price: ArrayLike, probability: ArrayLike) -> Values:
        """The least demand d with P(D(price) ≤ d) ≥ probability.

        Parameters
        ----------
        price
            p.
        probability
            From 0 to 1, such as a service level.

        Returns
        -------
        float or ndarray
            The demand, in units.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.demand_quantile(20, [0.05, 0.5, 0.95])
        array([ 6., 15., 24.])
        """
        return self._of_decision(Operation.DEMAND_QUANTILE, price, 0.0, "probability", probability)

    def demand_hazard(self, price: ArrayLike, quantity: ArrayLike) -> Values:
        """The failure rate of demand at the stock, f / (1 − F).

        For discrete demand it is P(D = stock) / P(D ≥ stock).

        Parameters
        ----------
        price, quantity
            The decision, p and q.

        Returns
        -------
        float or ndarray
            The rate, for each item and decision.

        References
        ----------
        Arikan (2011), Single Period Inventory Control and Pricing, section 4.2.1.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.demand_hazard(20, 15), 6)
        0.1
        """
        call = self._riskless_call(both_decisions(price, quantity))
        return compute(call, Operation.DEMAND_HAZARD)[0]

    def profit_cdf(self, price: ArrayLike, quantity: ArrayLike, profit: ArrayLike) -> Values:
        """P(Π ≤ profit) at a decision: the chance of not exceeding a target.

        Without a shortage cost it jumps to 1 at the profit of selling out.

        Parameters
        ----------
        price, quantity
            The decision, p and q.
        profit
            The target.

        Returns
        -------
        float or ndarray
            The probability, for each item, decision and target.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.profit_cdf(20, 15, profit=0), 6)  # the chance of not making money
        0.125
        """
        return self._of_decision(Operation.PROFIT_CDF, price, quantity, "profit", profit)

    def profit_quantile(
        self, price: ArrayLike, quantity: ArrayLike, probability: ArrayLike
    ) -> Values:
        """The least profit x with P(Π ≤ x) ≥ probability. At 0.05 it is the 5% value at risk.

        Parameters
        ----------
        price, quantity
            The decision, p and q.
        probability
            From 0 to 1.

        Returns
        -------
        float or ndarray
            The profit, for each item, decision and probability.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.profit_quantile(20, 15, 0.05), 6)
        -30.0
        """
        return self._of_decision(
            Operation.PROFIT_QUANTILE, price, quantity, "probability", probability
        )

    def simulate(
        self,
        price: ArrayLike,
        quantity: ArrayLike,
        size: int = 10_000,
        rng: np.random.Generator | int | None = None,
    ) -> Floats:
        """Draw independent profits of a decision, along a new first axis.

        Parameters
        ----------
        price, quantity
            The decision, p and q.
        size
            The number of draws for each item.
        rng
            A NumPy generator, or its seed.

        Returns
        -------
        ndarray
            Its shape is `size`, and then that of the items and decisions.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> problem.simulate(20, [10, 15], size=1000, rng=0).shape
        (1000, 2)
        """
        shape = self._call(both_decisions(price, quantity)).shape
        levels = np.maximum(np.random.default_rng(rng).random((size, *shape)), 2.0**-54)
        return np.asarray(
            self._of_decision(Operation.PROFIT_DRAW, price, quantity, "levels", levels)
        )

    def _elasticities(self, price: ArrayLike, quantity: ArrayLike) -> list[Values]:
        return compute(
            self._riskless_call(both_decisions(price, quantity)), Operation.ELASTICITIES, 3
        )

    def lsr_elasticity(self, price: ArrayLike, quantity: ArrayLike) -> Values:
        """The elasticity of the lost-sales rate, p·(∂F/∂p) / (1 − F), with F = P(D(p) ≤ q).

        It is the percent by which the chance of running out falls when the price rises by 1%. It is
        NaN for discrete noise.

        Parameters
        ----------
        price, quantity
            The decision, p and q.

        Returns
        -------
        float or ndarray
            The elasticity, which is positive where demand falls with the price.

        References
        ----------
        Kocabıyıkoğlu and Popescu (2009), An Elasticity Perspective on the Newsvendor with Price
        Sensitive Demand, section 2.2.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.lsr_elasticity(20, 15), 6)
        2.0
        """
        return self._elasticities(price, quantity)[0]

    def sales_elasticity(
        self, price: ArrayLike, quantity: ArrayLike, *, wrt: Literal["price", "quantity"] = "price"
    ) -> Values:
        """The elasticity of expected sales, S = E min(D, q).

        Parameters
        ----------
        price, quantity
            The decision, p and q.
        wrt
            "price" gives −p·(∂S/∂p) / S, and "quantity" gives q·(1 − F) / S.

        Returns
        -------
        float or ndarray
            The elasticity, for each item and decision.

        References
        ----------
        Arikan (2011), Single Period Inventory Control and Pricing, section 4.2.2.

        Examples
        --------
        >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
        >>> problem = nv.Newsvendor(demand, cost=10)
        >>> round(problem.sales_elasticity(20, 15), 6)
        0.8
        """
        if wrt not in ("price", "quantity"):
            raise ValueError(f"wrt must be 'price' or 'quantity', got {wrt!r}")
        _, by_price, by_quantity = self._elasticities(price, quantity)
        return by_price if wrt == "price" else by_quantity
