"""The Pella-Tomlinson curve and its reference points, on arrays of draws."""

from typing import Any

import numpy as np
from scipy.special import exprel

DEPLETION_FLOOR = 0.001


def surplus(depletion: Any, r: Any, m: Any) -> Any:
    """r/(m-1)·P·(1 - P^(m-1)), in a form that passes smoothly through Fox's m = 1."""
    log_depletion = np.log(depletion)
    return -r * depletion * log_depletion * exprel((m - 1) * log_depletion)


def expected_depletion(depletion: Any, r: Any, m: Any, catch_over_k: Any) -> Any:
    """Next year's B/K before process error."""
    return np.maximum(depletion + surplus(depletion, r, m) - catch_over_k, DEPLETION_FLOOR)


def reference_points(r: Any, K: Any, m: Any) -> dict[str, Any]:
    peak = np.exp(-1 / exprel(np.log(m)))  # m^(-1/(m-1))
    return {"MSY": r / m * K * peak, "H_MSY": r / m, "B_MSY": K * peak, "B_MSY_over_K": peak}
