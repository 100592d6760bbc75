"""Models of one population or stock."""

from odes.model import Model

Rates = tuple[float, ...]


def _logistic(population: float, r: float = 0.5, K: float = 10.0) -> Rates:
    """``r x (1 − x/K)``."""
    return r * population, r * population**2 / K


def _allee(population: float, r: float = 0.1, K: float = 10.0, a: float = 2.0) -> Rates:
    """``r x (1 − x/K) (x − a) / K``: below ``a`` the population dies out."""
    return r * population**2 * (1 + a / K) / K, r * population * (a + population**2 / K) / K


def _lake(
    nutrient: float, a: float = 0.7, b: float = 1.0, r: float = 0.6, h: float = 1.0, p: float = 12.0
) -> Rates:
    """``a − b x + r x^p / (x^p + h^p)``: loading, removal and recycling from the sediment."""
    return a, b * nutrient, r * _hill(nutrient, h, p)


def _recycling(nutrient: float, r: float = 0.5, h: float = 1.0, p: float = 9.0) -> Rates:
    """``r x^p / (x^p + h^p)``: the lake's recycling alone."""
    return (r * _hill(nutrient, h, p),)


def _harvesting(
    resource: float, r: float = 1.0, K: float = 10.0, c: float = 1.0, h: float = 1.0, p: float = 2.0
) -> Rates:
    """``r x (1 − x/K) − c x^p / (x^p + h^p)``."""
    return r * resource, r * resource**2 / K, c * _hill(resource, h, p)


def _hill(amount: float, half: float, power: float) -> float:
    return amount**power / (amount**power + half**power)


logistic = Model(_logistic, ("population.births", "population.deaths"))
allee = Model(_allee, ("population.births", "population.deaths"))
lake = Model(_lake, ("nutrient.immigrants", "nutrient.deaths", "nutrient.births"))
recycling = Model(_recycling, ("nutrient.births",))
harvesting = Model(_harvesting, ("resource.births", "resource.deaths", "resource.deaths"))
