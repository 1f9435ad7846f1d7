"""The law of demand at a price, and the default range of prices."""

import numpy as np
from scipy import special

from .laws import FAMILIES, atoms, floored, law_of

#: Stands for a curve or a share that is positive, but too small for a double.
TINY = 1e-150
DECAYING = ("Isoelastic", "SemiLog", "Logistic")


def curve_at(spec, price):
    if not isinstance(spec, dict):
        return spec
    ((name, c),) = spec.items()
    price = np.float64(price)
    if name == "Linear":
        value = c["a"] - c["b"] * price
        return 0.0 if abs(value) <= 3e-16 * abs(c["a"]) else value
    if name == "Isoelastic":
        return max(c["a"] * price ** -c["b"], TINY)
    if name == "SemiLog":
        return max(c["a"] * np.exp(-c["b"] * price), TINY)
    if name == "Logistic":
        return max(c["a"] * special.expit(c["b"] * (c["midpoint"] - price)), TINY)
    if name == "Interpolated":
        return np.interp(price, c["prices"], c["values"])
    return np.polynomial.polynomial.polyval(price, c["coefficients"])


def affine(noise, location, scale):
    if not (np.isfinite(location) and 0 <= scale < np.inf):
        return None
    if scale == 0:
        return atoms([location])
    return noise.mapped(lambda e: location + scale * e, lambda d: (d - location) / scale)


def by_moments(family, mean, variance):
    if not (0 <= variance < np.inf and np.isfinite(mean)) or (family != "normal" and mean <= 0):
        return None
    name = {"normal": "Normal", "gamma": "Gamma", "lognormal": "LogNormal"}[family]
    return FAMILIES[name](mean, np.sqrt(variance)) if variance else atoms([mean])


class Demand:
    def __init__(self, spec):
        ((self.form, self.parts),) = spec.items()
        self.is_floored = self.form == "NonNegative"
        if self.is_floored:
            spec = self.parts["demand"]
            ((self.form, self.parts),) = spec.items()
        bare = self.form in FAMILIES
        self.noise = (
            None if self.form == "Moments" else law_of(spec if bare else self.parts["noise"])
        )
        self.is_whole = bare and not self.noise.densities and not (self.noise.atoms % 1).any()

    def at(self, price):
        """None where demand is not defined."""
        law = self.unfloored(price)
        return floored(law) if self.is_floored and law is not None else law

    def unfloored(self, price):
        form, parts, noise = self.form, self.parts, self.noise
        if form == "Additive":
            return affine(noise, curve_at(parts["curve"], price), 1)
        if form == "Multiplicative":
            return affine(noise, 0, curve_at(parts["curve"], price))
        if form == "LocationScale":
            return affine(noise, *(curve_at(parts[key], price) for key in ("location", "scale")))
        if form == "Moments":
            moments = (curve_at(parts[key], price) for key in ("mean", "variance"))
            return by_moments(parts["family"], *moments)
        if form == "LogitShare":
            # Demand falls no further than the quadrature can follow it.
            last = max([*noise.atoms, *(d.at_score(np.array([12.0]))[0] for d in noise.densities)])
            a, offset = parts["a"], min(parts["b"] * price, max(300, last))
            return noise.mapped(
                lambda e: a * special.expit(e - offset),
                lambda d: offset + special.logit(np.clip(d / a, 0, 1)),
                offset + np.array([-16, -8, -4, -2, 0, 2, 4, 8, 16]),
            )
        if form == "PowerShare":
            a, offset = parts["a"], price ** parts["b"]
            if offset == 0:
                return None
            return noise.mapped(
                lambda e: a / (1 + offset / e),
                lambda d: np.where(d < a, offset * d / (a - d), np.inf),
            )
        if form == "LogResponse":
            a, offset = parts["a"], parts["b"] * price
            if not noise.least() > offset:
                return None
            return noise.mapped(lambda e: a * np.log(e - offset), lambda d: offset + np.exp(d / a))
        return noise

    def default_prices(self, mean_of):
        """The first price of an interpolated mean, or 0; and the default price_max."""
        mean = next((self.parts[k] for k in ("curve", "location", "mean") if k in self.parts), None)
        ((name, c),) = mean.items() if isinstance(mean, dict) else [(None, None)]
        if name == "Interpolated":
            return c["prices"][0], c["prices"][-1]
        if name == "Linear" and self.form == "Multiplicative":
            return 0, c["a"] / c["b"]
        if name == "Linear" and self.form == "Additive":
            least = self.noise.least()
            return 0, (c["a"] + (least if np.isfinite(least) else mean_of(self.noise))) / c["b"]
        return 0, np.inf
