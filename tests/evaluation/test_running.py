"""Workers, resuming, the stage, and what the report says."""

import pandas as pd
import pytest
from support import QUICK, stockbook
from trials import guam, known, run

from stockbook import resources
from stockbook.commands import _with_everything
from stockbook.evaluation import runner
from stockbook.evaluation.runner import Runner
from stockbook.inputs.settings.evaluation import Evaluation
from stockbook.interface.evaluation import evaluate
from stockbook.pipeline.agreement import Comparison, Standard
from stockbook.pipeline.stages import StockOutput
from stockbook.report.topics.evaluation_findings import Findings
from stockbook.results import Results
from stockbook.stocks.stock import load_stock

DESIGN = {"replicates": 5, "years": 4, "operating_models": {"m": {}}}
DESIGN |= {"rules": {"Advice": {"rule": "assessment"}}}


def test_results_are_the_same_here_in_processes_and_on_a_cluster(monkeypatch):
    from distributed import LocalCluster

    def noisy(data):
        print("This must not pass for an answer.")
        return data.catch.iloc[-1]

    def years(scheduler=None):
        return evaluate(guam().basis, DESIGN, [noisy], Runner(scheduler=scheduler)).trajectories

    here = years()
    monkeypatch.setattr(runner, "_FEW_REFITS", 0)
    monkeypatch.setenv("STOCKBOOK_JOBS", "2")
    assert years().equals(here)
    with LocalCluster(n_workers=2, processes=False, dashboard_address=None) as cluster:
        assert years(cluster.scheduler_address).equals(here)


def test_it_resumes_and_runs_only_what_is_new(tmp_path, monkeypatch):
    followed, plain = [], runner._follow

    def counted(fishery, procedure, code):
        followed.append(type(procedure.decide).__name__)
        return plain(fishery, procedure, code)

    def interrupt(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "_follow", counted)
    with pytest.raises(KeyboardInterrupt):
        evaluate(guam().basis, DESIGN, [], Runner(tmp_path, on_progress=interrupt))
    resumed = evaluate(guam().basis, DESIGN, [], Runner(tmp_path))
    assert followed == ["Refit"] * 3
    more = evaluate(guam().basis, DESIGN | {"rules.New.rule": "constant"}, [], Runner(tmp_path))
    assert followed[3:] == ["ConstantCatch"]
    assert more.metrics.query("rule == 'Advice'").equals(resumed.metrics)
    for path in tmp_path.iterdir():
        path.write_bytes(b"damaged")
    assert evaluate(guam().basis, DESIGN, [], Runner(tmp_path)).metrics.equals(resumed.metrics)


def test_an_edited_function_is_not_taken_for_the_old(tmp_path):
    def limit_of(catch):
        design = DESIGN | {"rules": {"r": {"rule": "python", "function": "<lambda>"}}}
        return guam().evaluate(design, [lambda _: catch], tmp_path).trajectories.limit[0]

    assert [limit_of(3), limit_of(4)] == [3, 4]


def findings(rules, truths=None, **design):
    """With the first rule standing for the advice, so that no refit need be made."""
    truths = {"As assessed": {}} | (truths or {})
    trial = run(known(process_variance=0.01), {}, rules=rules, operating_models=truths, **design)
    plan = trial.design.model_dump(exclude_unset=True)
    plan["rules"][next(iter(rules))] = {"rule": "assessment"}
    return Findings(Evaluation(**plan), trial.metrics, trial.differences)


def catches(**by_name):
    return {name: {"rule": "constant", "catch": x} for name, x in by_name.items()}


def test_the_summary_says_what_the_advice_does_and_where_it_goes_wrong():
    truths = {"Poaching": {"unreported_catch": 2}, "Creep": {"catchability_growth": 1.02}}
    said = findings(catches(Advice=60, Less=30, More=150), truths, replicates=100).summary()
    assert "If the assessment is right, it took 60% of MSY" in said
    assert "That is within the 5%" in said
    assert "It did worse under “Poaching”" in said
    assert "did not do clearly worse under “Creep”" in said
    assert "No simpler rule did as well" in said
    assert "“Less” took less catch" in said


def test_rules_that_cannot_be_told_apart_are_not_ranked():
    found = findings(catches(Advice=60, Twin=60, Low=30, Lower=10, Shut=0), replicates=10)
    assert "“Twin” could not be told apart" in found.summary()
    assert "cannot tell whether that meets the 5%" in found.summary()
    by_catch, by_risk = (
        [found.shade("As assessed", rule, metric) for rule in found.rules]
        for metric in ("catch_over_MSY", "p_below_limit")
    )
    assert by_catch == ["good", "good", "caution", "bad", None]
    assert by_risk == [None] * 5


def test_verify_allows_for_other_replicates_and_no_more(tmp_path):
    def written(name, seed, edit=lambda table: table):
        def erring(data):
            return 20 / (seed == 1 or data.year != 2022)

        fit = known(seed, process_variance=0.04)
        rules = catches(a=60) | {"b": {"rule": "constant", "tune": {"p_green": 0.5}}}
        tables = run(fit, {}, functions=[erring], rules=rules, replicates=40).tables
        results = Results(tmp_path / name)
        for file, table in tables.items():
            results.write(file, edit(table) if file == "evaluation" else table)
        return results

    def differing(built):
        files = (path.name for path in built.folder.iterdir())
        compared = (Comparison(x, built, rerun, Standard(1000, False, False)) for x in files)
        return {
            x.file: x.built[x.differs.any(axis=1)] for x in compared if x.differs.any(axis=None)
        }

    rerun = written("rerun", 2)
    assert not differing(written("honest", 3))
    assert differing(written("no errors", 1))["evaluation.csv"].metric.tolist() == ["rule_errors"]
    assert "evaluation.csv" in differing(
        written("edited", 3, lambda x: x.assign(value=x.value * 2))
    )


def test_only_the_whole_book_tests_a_bundled_stock(tmp_path):
    names = [path.parent.name for path in resources.DATA.glob("*/all.yml")]
    assert names
    for name in names:
        plain, whole = (load_stock(name, x) for x in ({}, _with_everything(name)))
        assert "evaluation" not in StockOutput(plain, tmp_path).stages()
        assert StockOutput(whole, tmp_path).stages()[-1] == "evaluation"


@pytest.mark.slow
def test_a_build_writes_the_section_and_verifies(tmp_path):
    rules = tmp_path / "rules.py"
    rules.write_text("def broken(data):\n    raise ValueError('*no* <b>')\n\nRULES = [broken]\n")
    design = "evaluation={replicates: 2, years: 3, operating_models: {'=1 *a*': {}}}"
    out = tmp_path / "out"
    stockbook("build", "guam", "--no-pdf", "--out", out, "--terms", rules, sets=[*QUICK, design])
    table = pd.read_csv(out / "guam" / "results" / "evaluation.csv")
    assert list(table) == ["operating_model", "rule", "metric", "value", "mcse"]
    assert table.query("metric == 'rule_errors'").set_index("rule").value["broken"] == 2
    page = (out / "html" / "stocks" / "guam" / "evaluation.html").read_text("utf-8")
    assert "Every result in this section is simulated" in page
    assert "*no* &lt;b&gt;" in page
    assert "We followed this advice" in (out / "html" / "index.html").read_text("utf-8")
    assert "agrees exactly" in stockbook("verify", out / "guam", "--terms", rules).stdout
