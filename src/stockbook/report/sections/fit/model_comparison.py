"""The rival models, their weights and their averages."""

from stockbook.diagnostics.comparison import Rivals
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.report import rivals as words
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.table_cells import labelled


def rivals(page: Page, found: Rivals) -> None:
    if not found:
        return
    settings, problem, weights = found.basis.settings, found.basis.base.problem, found.weights
    page.text(
        f"{page.ref('tab-models')} lists the models, and {page.ref('tab-weights')} weighs them.",
        words.verdict(weights),
        words.basis(settings, weights),
        _own_rules(found),
    )
    zone = problem.zones[0]
    where = "" if zone == WHOLE_STOCK else f"{escape(settings.label(zone))} in "
    unconverged = "" if weights.converged.all() else " †\u00a0Did not converge."
    page.table(
        "tab-models",
        words.structures(found.fits, settings.models, found.latest[found.latest.zone == zone]),
        "the rival models",
        f"Ratios are medians for {where}{problem.last_year}.{unconverged}",
    )
    page.table(
        "tab-weights",
        words.weights(weights),
        "comparison of the models",
        "Differences are from the best model of the same data. MC error is the Monte Carlo"
        " standard error of each AICc.",
    )
    if len(found.averages):
        page.text(f"{page.ref('tab-averages')} gives the averaged estimates.")
        page.appendix.table(
            "tab-averages",
            words.averages(labelled(found.averages, settings)),
            "model-averaged estimates",
            "Means with their SDs, and the share of the variance that lies between models. Weights"
            f" are in {page.units}; ratios are for {problem.last_year}.",
        )


def _own_rules(found: Rivals) -> str:
    stock = found.basis.stock
    rules = (model.settings.status for model in stock.models.values())
    if all(rule == stock.settings.status for rule in rules):
        return ""
    return (
        "A model with a control rule of its own is judged by it in the result files; the"
        " stock’s status and advice follow the base case’s rule."
    )
