"""Local and immigrant biomass in plain NumPy: rates of change, equilibrium and simulation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

# As local and immigrant biomass over K.
_STARTS = ((0.05, 0.02), (0.05, 0.3), (0.3, 1.2), (0.8, 1.2), (1.2, 0.7), (1.2, 0.3), (1.2, 0.02))


@dataclass(frozen=True)
class Population:
    r: float
    K: float
    emigration: float
    immigration: float
    apportionment: float

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> Self:
        return cls(*(parameters[field.name] for field in fields(cls)))

    def growth(self, biomass: np.ndarray, capacity: np.ndarray | float) -> np.ndarray:
        """Per year and per unit of local and of immigrant biomass, before fishing and arrivals."""
        (local, immigrant), q = biomass, self.apportionment
        crowding = np.array([local + 2 * (1 - q) * immigrant, immigrant + 2 * q * local])
        return self.r * (1 - crowding / capacity) - self.emigration

    def change(self, biomass: np.ndarray, fishing: float, forcing: float) -> np.ndarray:
        arrivals = np.array([0, self.immigration * forcing])
        return biomass * (self.growth(biomass, self.K) - fishing) + arrivals

    def equilibrium(self, fishing: float, forcing: float) -> np.ndarray:
        """Where local and immigrant biomass settle. Immigrants may displace every local fish."""
        net, arrivals = self.r - fishing - self.emigration, self.immigration * forcing
        total = self.K / (2 * self.r) * (net + math.sqrt(net**2 + 4 * self.r * arrivals / self.K))
        handicap = (2 * self.apportionment - 1) * self.r * total / self.K
        immigrant = min(arrivals / handicap, total) if handicap > 0 else total
        return np.array([total - immigrant, immigrant])

    def project(
        self,
        start: np.ndarray,
        forcing: np.ndarray,
        fishing: np.ndarray,
        duration: float,
        errors: np.ndarray | float = 0.0,
        capacity: np.ndarray | None = None,
    ) -> np.ndarray:
        """Local and immigrant biomass at the start, and after each step of so many years."""
        errors = np.broadcast_to(errors, (len(forcing), 2))
        capacity = np.full(len(forcing), self.K) if capacity is None else capacity
        path = [np.asarray(start, float)]
        for t, outside in enumerate(forcing):
            rate = self.growth(path[-1], capacity[t]) - fishing[t]
            joined = path[-1] + [0, duration * self.immigration * outside]
            path.append(joined * np.exp(duration * rate + errors[t]))
        return np.array(path)


def process_errors(
    standard: np.ndarray, values: Mapping[str, float], duration: float
) -> np.ndarray:
    """Correlated errors for local and immigrant fish, from two columns of standard normals."""
    rho, sds = values["correlation"], np.array([values["local_sd"], values["immigrant_sd"]])
    return standard @ np.array([[1, rho], [0, math.sqrt(1 - rho**2)]]) * sds * math.sqrt(duration)


def catches(path: np.ndarray, fishing: np.ndarray, duration: float) -> np.ndarray:
    """By step and gear: fishing mortality times the step's mean biomass."""
    total = path.sum(axis=1)
    return duration * fishing * (total[1:] + total[:-1])[:, None] / 2


def phase_planes(population: Population, fishing: float, forcing: float) -> pd.DataFrame:
    """Paths towards equilibrium, over K, for three apportionments and two rates of immigration.

    The last point of each is the equilibrium itself, at an infinite time.
    """
    times, tables = np.append(0, np.geomspace(0.05, 2000, 40)) / population.r, []
    for multiple in (1, 5):
        for q in sorted({0.4, round(population.apportionment, 3), 0.7}):
            case = replace(
                population, apportionment=q, immigration=multiple * population.immigration
            )
            for at, start in enumerate(_STARTS):
                points = np.vstack(
                    [
                        approach(case, start, fishing, forcing, times),
                        case.equilibrium(fishing, forcing) / case.K,
                    ]
                )
                tables.append(
                    pd.DataFrame(points, columns=["local", "immigrant"]).assign(
                        time=[*times, np.inf], path=at, apportionment=q, multiple=multiple
                    )
                )
    return pd.concat(tables, ignore_index=True)


def approach(
    case: Population, start: tuple[float, float], fishing: float, forcing: float, times: np.ndarray
) -> np.ndarray:
    """The differential equations solved from a start, both over K."""

    def slope(_: float, relative: np.ndarray) -> np.ndarray:
        return case.change(relative * case.K, fishing, forcing) / case.K

    return solve_ivp(slope, times[[0, -1]], start, "LSODA", times, rtol=1e-7, atol=1e-10).y.T
