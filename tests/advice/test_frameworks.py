"""The thresholds, words and advice of each framework, against cases worked by hand."""

import numpy as np
import pytest
from by_hand import advice_for, by_draw, figures, grown
from pydantic import ValidationError
from scipy.optimize import brentq

from stockbook.advice.determination import Determination
from stockbook.advice.frameworks import words_of
from stockbook.inputs.settings.advice import Status
from stockbook.report import prose
from stockbook.report.sections.advice import kobe_chart

ICES, TUNA = ({"status.framework": name} for name in ("ices", "tuna-commissions"))


@pytest.mark.parametrize(
    ("changes", "overfished", "against_limit"),
    [
        ({}, 1, 0.9 / (0.6 / 0.7)),
        (TUNA, 1, 0.9),
        (ICES, 0, 0.9),
        ({"status.overfished_below": 0.55}, 0, 0.9),
        (ICES | {"status.overfished_below": 0.8, "status.overfishing_above": 0.75}, 1, 1.2),
    ],
)
def test_one_setting_moves_the_thresholds(changes, overfished, against_limit):
    # B/B_MSY is 0.6 and H/H_MSY 0.9. The stock's own rule slides, below 0.7.
    found = figures(advice_for(changes, depletion=0.3, catch=54)).value
    assert [found.p_overfished, found.H_over_H_CR] == pytest.approx([overfished, against_limit])
    assert found.p_overfishing == (against_limit > 1)


def test_what_a_framework_overrides_is_said():
    rule = Status(framework="ices", natural_mortality=0.3, control_rule="sliding")
    assert "No use is made here of the natural mortality or the sliding" in prose.control_rule(rule)
    assert not Status(natural_mortality=0.3, control_rule="sliding").unused
    with pytest.raises(ValidationError, match="set framework to ices"):
        Status(no_fishing_below=0.2)
    with pytest.raises(ValidationError, match="lower it"):
        Status(framework="ices", overfished_below=0.25)


def test_ices_never_says_overfished():
    advice = advice_for(ICES, depletion=0.2, catch=60)
    rule = advice.basis.settings.status
    text = words_of(rule).verdict(Determination(True, True)) + prose.control_rule(rule)
    assert "overfish" not in (text + kobe_chart(advice.basis).to_json()).lower()


def test_the_catch_options_of_ices_by_hand():
    # Three equally likely stocks, of 150, 200 and 250 in 2017, each fished at a rate of 0.3.
    #   2018 starts at 156, 204 and 250, and the rate carries on.
    #   2019 starts at 161.8656, 207.7536 and 250. So b = 0.4155072, below the trigger of 0.5.
    #   The target is 0.2 × b/0.5 = 0.16620288, which takes 26.9025, 34.5292 and 41.5507.
    # With 40 draws of the first in every 100, the 35th percentile is its catch.
    biomass = by_draw(np.repeat([150, 200, 250], [40, 30, 30]))
    changes = ICES | {"projections.previous_advice": 50}
    advice = advice_for(changes, draws=100, depletion=biomass / 1000, catch=0.3 * biomass)
    options = advice.catch_options.set_index("option")
    assert options.year.unique().tolist() == [2019]
    assert options.catch.tolist() == pytest.approx([26.9025, 34.5292, 62.3261, 0], abs=1e-4)
    assert options.H_over_H_MSY.tolist() == pytest.approx([0.64746, 0.83101, 1.5, 0], abs=1e-5)
    # The middle stock grows to 273.5904 by 2020, less the catch.
    left = 273.5904 - options.catch
    assert options.B_over_B_MSY.tolist() == pytest.approx(left / 500)
    assert options.biomass_change.tolist() == pytest.approx(left / 207.7536 - 1, abs=1e-6)
    assert options.advice_change.tolist() == pytest.approx(options.catch / 50 - 1)
    assert figures(advice).value.advised_catch == options.catch["rule"]


@pytest.mark.parametrize(
    ("biomass", "interim", "expected"),
    [(500, 50, 0.2 * 550), (100, 50, 0), (100, 30, 0.2 * (153.0016 / 250) * 153.0016)],
)
def test_the_rule_of_ices_with_a_catch_in_the_intermediate_year(biomass, interim, expected):
    # From 100 with no catch, 2018 starts at 136, and 2019 at 183.0016 less the interim catch.
    changes = ICES | {"projections.interim_catch": interim}
    advice = advice_for(changes, depletion=biomass / 1000, catch=100 if biomass == 500 else 0)
    assert advice.limits.advised.catch == pytest.approx(expected)


def test_the_tuna_commissions_are_advised_a_catch_that_ends_in_the_green():
    changes = TUNA | {"projections.years": [2018, 2020]}
    advice = advice_for(changes, depletion=0.45, catch=99)  # 2018 starts at 450 too
    expected = brentq(lambda catch: grown(grown(450, catch), catch) - 500, 0, 100)
    assert figures(advice).value.green_catch == pytest.approx(expected, rel=1e-4)
    assert advice.limits.advised == advice.limits.green
