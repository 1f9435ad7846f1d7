"""Random cases as people type them: round numbers, equal weights, and levels that tie."""

from itertools import accumulate

import numpy as np

LEVELS = [0.05, 0.1, 0.2, 0.25, 0.3, 0.5, 0.6, 0.75, 0.8, 0.9, 0.95, 0.99]


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.ties = []  # the cumulative weights of the noise

    def choice(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high):
        """Even in its logarithm, with one or two significant digits, or now and then six."""
        digits = self.choice(0, 1, 1, 1, 5)
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.{digits}e}")

    def level(self, low, high):
        ties = [tie for tie in self.ties if low <= tie <= high]
        usual = [level for level in LEVELS if low <= level <= high]
        return self.choice(*(ties if ties and self.chance(0.7) else usual))

    def weights(self, count):
        parts = [1] * count
        if self.chance(0.5):
            parts = (1 + self.rng.multinomial(20 - count, np.ones(count) / count)).tolist()
        self.ties = [part / sum(parts) for part in accumulate(parts)][:-1]
        return [part / sum(parts) for part in parts]

    def density(self, mean, std, positive):
        family = self.choice("Normal", "Normal", "LogNormal", "Gamma", "Uniform", "other")
        if family == "other":
            family = self.choice("Weibull", "Exponential", "Triangular", "Truncated", "scipy")
        if family == "Uniform":
            return {family: {"low": mean - min(std * 1.5, mean), "high": mean + std * 1.5}}
        if family == "Weibull":
            return {family: {"shape": self.number(0.8, 6), "scale": mean}}
        if family == "Exponential":
            return {family: {"scale": std, "loc": max(mean - std, 0)}}
        if family == "Triangular":
            return {family: {"low": max(mean - 2 * std, 0), "mode": mean, "high": mean + 3 * std}}
        if family == "Truncated" or (positive and family in ("Normal", "scipy")):
            ends = {"low": max(mean - 2 * std, 0), "high": mean + 3 * std}
            return {"TruncatedNormal": {"loc": mean, "scale": std, **ends}}
        if family == "scipy":
            name, *args = self.choice(
                ("logistic", mean, std / 2),
                ("laplace", mean, std),
                ("pareto", 4, 0, mean),
                ("beta", 2, 3, 0, 2.5 * mean),
            )
            return {family: {"name": name, "args": args}}
        return {family: {"mean": mean, "std": std}}

    def sample(self, mean, std, count):
        values = np.sort(abs(mean + std * self.rng.normal(size=count))) + 0.05 * mean
        return [float(f"{value:.1e}") for value in values]

    def noise(self, mean, positive=False, counts=False):
        std, kind = mean * self.number(0.05, 0.6), self.rng.random()
        if kind > 0.9:
            levels = self.ties = self.choice([0.1, 0.5, 0.9], LEVELS, [0.25, 0.75])
            given = self.choice({}, {}, {"high": 4 * mean}, {"low": 0.5 * mean})
            values = self.sample(mean, std, len(levels))
            return {"Quantiles": {"levels": levels, "values": values, **given}}
        if kind > 0.85:
            self.ties = [self.choice(0.1, 0.25, 0.5)]
            noise = self.density(mean, std, positive)
            if counts and self.chance(0.5):
                noise = {"Poisson": {"mean": mean}}
            return {"ZeroInflated": {"noise": noise, "probability": self.ties[0]}}
        if kind < 0.2:
            count = self.choice(2, 3, 4, 5, 10, 20)
            weights, samples = self.weights(count), self.sample(mean, std, count)
            unweighted = len(set(weights)) == 1 and self.chance(0.5)
            return {
                "Empirical": {"samples": samples} | ({} if unweighted else {"weights": weights})
            }
        if kind < 0.35:
            centres = self.choice([0.5, 1.5], [0.8, 1.2], [0.3, 1, 2])
            components = [
                {"Empirical": {"samples": self.sample(centre * mean, std / 4, self.choice(1, 2))}}
                if self.chance(0.3)
                else self.density(centre * mean, std / self.choice(2, 5), positive)
                for centre in centres
            ]
            return {"Mixture": {"components": components, "weights": self.weights(len(centres))}}
        if kind < 0.5 and counts:
            top = self.choice(4, 5, 10, 20)
            self.ties = [j / top for j in range(1, top)]
            return self.choice(
                {"Poisson": {"mean": mean}},
                {"NegativeBinomial": {"mean": mean, "std": (1.5 * mean + std**2) ** 0.5}},
                {"scipy": {"name": "randint", "args": [int(mean), int(mean) + top]}},
            )
        return self.density(mean, std, positive)

    def curve(self, cost, volume, kinds):
        """About `volume` at twice the cost."""
        kind, b = self.choice(*kinds), self.number(1.2, 4)
        near = self.number(0.7 * volume, 1.4 * volume)
        if kind == "Linear":
            return {kind: {"a": 2 * near, "b": self.number(0.3 * near / cost, 0.8 * near / cost)}}
        if kind == "Isoelastic":
            b = self.choice(b, b, b, b, 1, 0.5)
            return {kind: {"a": float(f"{near * (2 * cost) ** b:.1e}"), "b": b}}
        if kind == "SemiLog":
            return {kind: {"a": 4 * near, "b": self.number(0.3 / cost, 2 / cost)}}
        if kind == "Logistic":
            steepness = self.number(1 / cost, 10 / cost)
            return {kind: {"a": 2 * near, "b": steepness, "midpoint": self.number(cost, 3 * cost)}}
        values = sorted((self.number(0.1 * volume, 3 * volume) for _ in range(4)), reverse=True)
        return {"Interpolated": {"prices": [cost * j for j in (1, 1.5, 2, 4)], "values": values}}

    def demand(self, cost, volume):
        """Also says whether price_max has a default."""
        form = self.choice(*["Additive", "Multiplicative"] * 3, "bare", "bare", "others", "others")
        kinds = ["Linear", "Isoelastic", "SemiLog", "Logistic", "Interpolated"]
        if form == "bare":
            return self.noise(volume, counts=True), False
        if form == "Additive":
            curve = self.curve(cost, volume, ["Linear"] * 4 + kinds)
            noise = self.noise(volume / 2, counts=True)
            if self.chance(0.2):
                noise = {"Normal": {"mean": 0, "std": self.number(0.05 * volume, 0.5 * volume)}}
            return {form: {"curve": curve, "noise": noise}}, "Linear" in curve
        if form == "Multiplicative":
            return {form: {"curve": self.curve(cost, volume, kinds), "noise": self.noise(1)}}, True
        form = self.choice("LocationScale", "Moments", "LogitShare", "PowerShare")
        mean, falling = self.curve(cost, volume, kinds[:4]), kinds[1:3]
        if form == "LocationScale":
            scale = self.curve(cost, volume / 3, kinds[:4])
            return {form: {"location": mean, "scale": scale, "noise": self.noise(1)}}, False
        if form == "Moments":
            mean = {"Isoelastic": {"a": 4 * volume * cost**2, "b": self.choice(1.5, 2)}}
            variance = self.curve(cost, volume**2 / 10, falling)
            family = self.choice("normal", "gamma", "lognormal")
            return {form: {"family": family, "mean": mean, "variance": variance}}, False
        if form == "LogitShare":
            b, noise = self.number(0.7 / cost, 2 / cost), self.noise(self.choice(1, 3))
        else:
            b = self.number(1.5, 3)
            noise = self.noise(float(f"{(2 * cost) ** b:.0e}"), positive=True)
        return {form: {"a": 3 * volume, "b": b, "noise": noise}}, True

    def risk(self, stakes):
        aversion, alpha = self.number(0.1 / stakes, 10 / stakes), self.level(0.01, 0.6)
        return self.choice(
            *[None] * 3,
            *[{"MeanVariance": {"aversion": aversion}}] * 2,
            {"MeanVariance": {"aversion": -aversion / 10}},
            {"CVaR": {"alpha": alpha}},
            {"ValueAtRisk": {"alpha": alpha}},
            {"MeanCVaR": {"alpha": alpha, "weight": self.choice(0.25, 0.5, 0.9, -alpha / 2)}},
            self.choice(
                {"PowerSpectrum": {"k": self.choice(0.25, 0.5, 0.8, 1.5)}},
                {"ExponentialSpectrum": {"u": self.choice(-1, 0.5, 2, 5)}},
                {"StepSpectrum": {"breaks": [0.2, 0.5], "masses": [0.5, 0.3, 0.2]}},
            ),
        )

    def terms(self, cost, volume):
        rungs = sorted({self.number(cost, 4 * cost) for _ in range(self.choice(3, 6, 12))})
        options = {  # the chance of each, and its value
            "salvage": (0.4, cost * self.choice(-0.2, 0.2, 0.5, 0.9)),
            "shortage_penalty": (0.25, self.number(0.1 * cost, 3 * cost)),
            "backorder_fraction": (0.15, self.choice(0.2, 0.5, 1)),
            "backorder_premium": (0.15, self.number(0.05 * cost, cost)),
            "price_min": (0.08, cost * self.choice(0.5, 1.2)),
            "prices": (0.12, rungs),
            "pack_size": (0.2, self.choice(1, 6, 10, 12, self.number(0.05 * volume, volume))),
            "quantity_min": (0.05, self.number(0.1 * volume, 0.6 * volume)),
            "quantity_max": (0.1, self.number(0.7 * volume, 2 * volume)),
            "min_service_level": (0.25, self.level(0.2, 0.99)),
            "min_fill_rate": (0.1, self.choice(0.5, 0.9, 0.95, 0.99)),
            "max_profit_std": (0.1, self.number(0.02 * cost * volume, cost * volume)),
            "on_hand": (0.2, self.number(0.1 * volume, 4 * volume)),
            "min_order": (0.08, self.number(0.3 * volume, 2 * volume)),
            "order_cost": (0.1, self.number(0.05 * cost * volume, 2 * cost * volume)),
        }
        return {name: value for name, (chance, value) in options.items() if self.chance(chance)}


def draw_case(seed):
    draw = Draw(seed)
    cost, volume = draw.number(1, 50), draw.number(5, 500)
    demand, has_default = draw.demand(cost, volume)
    form = next(iter(demand))
    if form in ("Additive", "LocationScale", "Normal", "scipy") and draw.chance(0.25):
        if form == "Additive" and draw.chance(0.6):
            demand[form]["noise"] = {
                "Normal": {"mean": 0, "std": draw.number(0.3 * volume, volume)}
            }
        demand = {"NonNegative": {"demand": demand}}
    problem = {"demand": demand, "cost": cost, **draw.terms(cost, volume)}
    if risk := draw.risk(cost * volume):
        problem["risk"] = risk
    held = {}
    if draw.chance(0.15 if has_default else 0.5):
        held["price"] = draw.choice(*problem.get("prices", [draw.number(1.2 * cost, 3 * cost)]))
    elif not has_default or draw.chance(0.3):
        problem["price_max"] = cost * draw.choice(1.5, 2, 3, 5)
    if "pack_size" not in problem and draw.chance(0.05):
        held["quantity"] = draw.number(0.5 * volume, 1.5 * volume)
    return {"problem": problem, "solve": held}
