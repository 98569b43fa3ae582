import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support import guam, known_fit

from stockbook.advice.determination import Determination
from stockbook.advice.projections import Projection, catch_at_risk
from stockbook.advice.status import quadrants, trajectory
from stockbook.inputs.settings import Projections, Status

SLIDING = Status(natural_mortality=0.3, control_rule="sliding")


def project(fit, years=(2019, 2020), to=200, step=10, interim=0):
    grid = {"from": 0, "to": to, "step": step}
    return Projection(
        fit, SLIDING, Projections(years=years, interim_catch=interim, catch_grid=grid)
    )


def test_the_threshold_is_never_below_half():
    thresholds = [Status(natural_mortality=m).overfished_below for m in (0.156, 0.3, 0.8, None)]
    assert thresholds == pytest.approx([0.844, 0.7, 0.5, 0.5])


def test_the_sliding_rule_by_hand():
    # B = 175 is half the threshold of 350, so the limit is half of H_MSY = 0.2; H is 0.12.
    fit = known_fit(guam(), depletion=0.175, catch=21)
    for rule, ratio in ((SLIDING, 1.2), (Status(natural_mortality=0.3), 0.6)):
        draws = trajectory(fit, rule)
        assert draws.H_over_H_CR.data == pytest.approx(ratio)
        assert quadrants(draws, rule)[Determination(True, ratio > 1)] == 1


def test_a_projection_by_hand():
    # 2018: 500 + 100 - 100 = 500.  2019: 500 + 100 - 50 = 550.  2020: 550 + 99 - catch.
    risks = project(known_fit(guam()), interim=50).risks().set_index(["catch", "year"])
    assert risks.B_over_B_MSY[120, 2019] == pytest.approx(1.1)
    assert risks.B_over_B_MSY[120, 2020] == pytest.approx(529 / 500)
    assert risks.p_overfishing[100, 2020] == 0  # 100/549 is below 0.2
    assert risks.p_overfishing[120, 2019] == 1  # 120/550 is above it


def test_the_interim_catch_is_the_mean_of_the_tabulated_catch():
    projection = project(known_fit(guam()), interim={"mean_of_last": 3})
    assert projection.interim_catch == pytest.approx((11.711 + 30.192 + 15.864) / 3)


def test_process_error_gives_the_lognormal_risk():
    fit = known_fit(guam(), draws=20_000, process_variance=0.04)
    risks = project(fit, years=(2018, 2018)).risks()
    assert risks.p_overfished.to_numpy() == pytest.approx(0.0373, abs=0.003)  # Φ(log 0.7 / 0.2)


def test_every_catch_meets_the_same_random_numbers(base_fits):
    fine, coarse = (project(base_fits["guam"], to=60, step=step).risks() for step in (2, 20))
    assert fine[fine.catch % 20 == 0].reset_index(drop=True).equals(coarse)
    assert (fine.groupby("year").p_overfishing.diff().dropna() >= 0).all()


def test_catch_at_risk_interpolates_and_never_reports_the_end_of_the_grid():
    risks = pd.DataFrame({"catch": [10, 20, 30], "year": 2020, "p_overfishing": [0.05, 0.2, 0.4]})
    catches = catch_at_risk(risks).set_index("p_overfishing").catch
    assert catches[[0.05, 0.08, 0.2, 0.39]].tolist() == pytest.approx([10, 12, 20, 29.5])
    assert np.isnan(catches[[0.04, 0.4, 0.5]]).all()


def test_catch_at_risk_does_not_depend_on_the_step_of_the_grid(base_fits):
    fine, coarse = (project(base_fits["american-samoa"], to=40, step=step) for step in (0.1, 20))
    expected, found = (catch_at_risk(p.refined(p.risks())).catch for p in (fine, coarse))
    assert found.to_numpy() == pytest.approx(expected, rel=0.03, abs=0.01)


def test_projections_never_hold_the_whole_grid_in_memory():
    projection = project(known_fit(guam(), draws=100_000, process_variance=0.04), step=2)
    tracemalloc.start()
    projection.risks()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 101 * 200_000 * 8 / 2  # half of one array of catches by draws
