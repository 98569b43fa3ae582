"""The Pella-Tomlinson curve and its reference points, on arrays of draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import exprel


def pella_tomlinson(parameters: Mapping[Any, Any]) -> tuple[Any, Any]:
    """The curve's r and m. The power form, r·P·(1 - P^M), is the same curve with r·M and M + 1."""
    if "M" in parameters:
        return parameters["r"] * parameters["M"], parameters["M"] + 1
    return parameters["r"], parameters["m"]


def surplus(depletion: Any, r: Any, m: Any) -> Any:
    """r/(m-1)·P·(1 - P^(m-1)), in a form that passes smoothly through Fox's m = 1."""
    bend = m - 1 + 1e-30 * (m == 1)
    return -r / bend * depletion * np.expm1(bend * np.log(depletion))


def expected_depletion(depletion: Any, r: Any, m: Any, catch_over_k: Any, floor: Any) -> Any:
    """Next year's B/K before process error."""
    return np.maximum(depletion + surplus(depletion, r, m) - catch_over_k, floor)


def reference_points(r: Any, K: Any, m: Any) -> dict[str, Any]:
    peak = np.exp(-1 / exprel(np.log(m)))  # m^(-1/(m-1))
    return {"MSY": r / m * K * peak, "H_MSY": r / m, "B_MSY": K * peak, "B_MSY_over_K": peak}
