"""Fishing events and their filters, against cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from support import external, in_r, write_stock

from stockbook.cpue.targeting import stephens_maccall
from stockbook.errors import StockbookError
from stockbook.inputs.settings.cpue import StephensMacCall

LOGBOOK = """
    date,fisher,gear,port,area,hours,species,catch
    2001-03-05,A,handline,Hilo,101,,onaga,10
    2001-03-05,A,handline,Hilo,320,,onaga,30
    2001-03-05,A,handline,Hilo,101,,tuna,60
    2001-04-09,A,handline,Hilo,101,,tuna,50
    2001-05-07,A,troll,Hilo,101,,onaga,1
    2001-06-11,A,handline,Hilo,101,,uku,4
    2001-01-31,B,handline,Hilo,101,,onaga,90
    2001-03-01,B,handline,Hilo,101,,onaga,80
    2001-03-09,C,handline,Hilo,101,,uku,5
    2003-04-20,A,handline,Hilo,101,5,onaga,99
    2003-09-02,A,handline,Hilo,101,4,onaga,12
    2003-09-03,B,handline,Hilo,101,,onaga,12
"""
SETTINGS = """
    cpue:
      records: logbook.csv
      catch: onaga
      vessel: fisher
      lookups: [{file: distances.csv, by: [port, area]}]
      events: {by: [fisher, date, gear], largest: distance}
      derive:
        days: {days_from: distance, per_day: 30}
        pelagics: {catch_of: tuna}
        share: {share_of: onaga}
        events_so_far: {experience: fisher}
        experience: {log: events_so_far}
        island: {bins: area, edges: [299]}
      filters:
        - {keep: {gear: Handline}}
        - {name: Closure, drop: {date: {from: 2003-04-16, to: 2003-08-31}}}
        - {name: Not targeted, drop: {catch: 0, pelagics: {above: 0}}}
        - {monthly_reporters: fisher, within: {year: {below: 2003}}}
        - {never_caught: fisher}
        - {complete: hours, within: {year: 2003}}
      periods:
        early: {where: {date: {to: 2002-09-30}}, effort: days}
        recent: {where: {date: {from: 2002-10-01}}, effort: hours}
"""


@pytest.fixture
def logbook(tmp_path):
    distances = "port,area,distance\nHILO,101,12\nHilo,320,61\n"
    return lambda settings=SETTINGS: (
        write_stock(tmp_path, settings, logbook=LOGBOOK, distances=distances).events
    )


def test_records_become_events_with_their_effort(logbook):
    table = logbook().table
    assert table.index.tolist() == [2, 7, 12]
    first = table.loc[2]
    assert (first.catch, first.area, first.days, first.share, first.island) == (
        40,
        320,
        3,
        0.4,
        "over 299",
    )
    assert table.cpue.tolist() == pytest.approx([40 / 3, 0, 3])
    assert table.series.tolist() == ["early", "early", "recent"]
    assert table.experience.tolist() == pytest.approx(np.log([1, 2, 3]))


def test_each_step_counts_what_it_removed(logbook):
    events = logbook()
    assert events.steps.records_removed.tolist() == [0, 1, 1, 1, 2, 1, 1]
    assert events.steps.vessels_removed.tolist() == [0, 0, 0, 0, 0, 1, 1]
    early = events.nominal[events.nominal.series == "early"].cpue
    assert early.iloc[[0, -1]].tolist() == pytest.approx([(40 / 3 + 1 + 90 + 80) / 7, 40 / 6])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "{complete: hours, within: {year: 2003}}",
            "{complete: area}",
            "line 13: hours is blank.*complete",
        ),
        ("gear: Handline", "gear: net", "no event is left after the filter “1. Keep by gear”"),
        ("from: 2002-10-01", "from: 2001-06-01", "line 7: in period recent and in an earlier one"),
        ("catch_of: tuna", "catch_of: tunny", "no species is called 'tunny'. Did you mean 'tuna'"),
        ("effort: hours", "effort: huors", "no column is called 'huors'. Did you mean 'hours'"),
        ("gear: Handline", "gear: {above: 3}", "line 2, column gear: 'handline' is not a number"),
        ("{log: events_so_far}", "__import__('os')", "expected keys and values"),
    ],
)
def test_a_mistake_is_named(logbook, old, new, message):
    with pytest.raises(StockbookError, match=message):
        logbook(SETTINGS.replace(old, new))


def test_a_value_that_no_record_holds_draws_a_warning(logbook):
    warnings = logbook(SETTINGS.replace("gear: Handline", "gear: [handline, trol]")).warnings
    assert warnings == ["No record has gear 'trol'. Did you mean 'troll'?"]


@pytest.mark.slow
def test_stephens_maccall_matches_backward_selection_in_r():
    samples = pd.read_csv(external("ccfrp") / "samples.csv").iloc[:, 10:]
    caught = samples.pop("lingcod") > 0
    subset = stephens_maccall(caught, samples, StephensMacCall())
    table = (samples[subset.candidates] > 0).assign(y=caught).astype(int)
    expected = in_r("fitted(step(glm(y ~ ., binomial, x), trace = 0))", table).x.to_numpy()
    assert subset.probability.to_numpy() == pytest.approx(expected, abs=1e-4)
    errors = [((expected >= cut) != caught).sum() for cut in np.unique(expected)]
    assert ((subset.probability >= subset.threshold) != caught).sum() == min(errors)
