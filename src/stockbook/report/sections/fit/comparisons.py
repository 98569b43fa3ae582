"""The fit beside its complex, its published source, or the truth that was simulated."""

from stockbook.diagnostics.comparison import Rivals
from stockbook.report import comparison, part_of, published_models
from stockbook.report.page import Page
from stockbook.results import whole_stock


def complex_(page: Page, found: Rivals) -> None:
    basis, fitting = found.basis, found.basis.fitting
    if whole := basis.stock.complex:
        part_of.compare(
            page, basis.stock, basis.pools, fitting.fitter.fit(fitting.problem_of(whole))
        )


def published(page: Page, found: Rivals) -> None:
    stock = found.basis.stock
    if not stock.settings.simulated:
        _beside_known_values(page, found)
        as_labelled = found.basis.fitting.refit(published_models.labelled_models(stock))
        published_models.compare_models(page, stock, found.fits, as_labelled)


def truth(page: Page, found: Rivals) -> None:
    if found.basis.settings.simulated:
        _beside_known_values(page, found)


def _beside_known_values(page: Page, found: Rivals) -> None:
    model = found.basis.settings.advice_model
    names = ("parameters", "trajectory", "status")
    tables = (whole_stock(found.estimates[name], model) for name in names)
    comparison.compare_fit(page, found.basis.stock, *tables)
