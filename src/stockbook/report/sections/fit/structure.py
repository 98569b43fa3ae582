"""How the stock's model is put together. A section that does not apply writes nothing."""

import pandas as pd

from stockbook.advice.basis import Fitting
from stockbook.report import model_choices, tables
from stockbook.report.page import Page
from stockbook.report.sections.fit.naming import for_reader


def priors(page: Page, fitting: Fitting, stated: pd.DataFrame) -> None:
    problem, settings = fitting.problem, fitting.stock.settings
    page.text(
        *model_choices.choices(problem, settings), f"{page.ref('tab-priors')} lists the priors."
    )
    cells = tables.prior_cells(for_reader(stated, settings), page.units, problem.model.soft_bounds)
    is_bounded = stated.soft_sd.notna().any()
    notes = "A variance’s interval allows for its soft bound." if is_bounded else ""
    page.table("tab-priors", cells, "prior distributions", notes)


def zones(page: Page, fitting: Fitting) -> None:
    page.text(model_choices.zones(fitting.problem, fitting.catch, fitting.stock.settings.label))


def catchability(page: Page, fitting: Fitting) -> None:
    text = model_choices.catchability(fitting.problem, fitting.stock.settings.label)
    models = (variant.settings.model for variant in fitting.stock.variants)
    if not text and any(map(model_choices.varies_catchability, models)):
        text = "Catchability is constant in the base case, and varies in some of its alternatives."
    page.text(text)


def survey(page: Page, fitting: Fitting) -> None:
    settings = fitting.stock.settings
    page.text(model_choices.survey(fitting.problem, settings.units, settings.label))
