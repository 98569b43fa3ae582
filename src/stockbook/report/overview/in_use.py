"""Prose that all stocks share, cut down to what the stocks of one book use.

In the introduction and the notebooks' method cells, `<!-- with zones -->` … `<!-- end -->` keeps a
passage only if some stock, or a variant of it, has that feature. Several names mean any of them.
"""

import re
from collections.abc import Callable, Collection, Iterable

from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.catch import CatchSource
from stockbook.inputs.settings.cpue_models import Part, Positives, Single
from stockbook.inputs.settings.model_data import IndexOptions
from stockbook.inputs.subject import Subject
from stockbook.stocks.belief_priors import has_harvest_prior
from stockbook.stocks.stock import Stock

# The innermost passage, which holds no other.
_PASSAGE = re.compile(r"<!-- with ([\w -]+?) -->((?:(?!<!-- with ).)*?)<!-- end -->", re.DOTALL)
_ENTRY = re.compile(r"\*\*(.+?)[.,]\*\*")
# How the report writes a glossary's term, where that is not simply the term.
_WRITTEN_AS = {
    "Interval, 95%": "95% interval",
    "AIC, AICc": "AIC",
    "Delta model": "delta",
    "Creel survey": "creel",
    "Divergence": "diverge",
    "Sensitivity scenario": "scenario",
}


def _sources(settings: Settings) -> list[CatchSource]:
    return list(settings.catch.sources.values()) if settings.catch else []


def _indices(settings: Settings) -> list[IndexOptions]:
    return list(settings.model.indices.values())


def _parts(settings: Settings) -> list[Part]:
    return settings.cpue.parts if settings.cpue else []


FEATURES: dict[str, Callable[[Settings], object]] = {
    "exact-catch": lambda x: x.catch and x.catch.error == "none",
    "uniform-catch": lambda x: x.catch and x.catch.error == "uniform",
    "lognormal-catch": lambda x: x.catch and x.catch.error == "lognormal",
    "fishing-years": lambda x: x.fishing_year.first_month != 1,
    "complex": lambda x: len(x.species.assessed) > 1,
    "synonyms": lambda x: x.species.synonyms,
    "species-groups": lambda x: x.species.groups,
    "exclusions": lambda x: any(source.exclude for source in _sources(x)),
    "areas": lambda x: any(source.areas for source in _sources(x)),
    "floor": lambda x: any(source.role == "floor" for source in _sources(x)),
    "unreported": lambda x: x.catch and x.catch.has_unreported,
    "index": lambda x: x.given("index", "cpue"),
    "no-index": lambda x: not x.given("index", "cpue"),
    "catch-only": lambda x: not (x.given("index", "cpue") or x.model.survey),
    "stephens-maccall": lambda x: x.cpue and any(y.stephens_maccall for y in x.cpue.filters),
    "delta": lambda x: any(isinstance(part, Positives) for part in _parts(x)),
    "single": lambda x: any(isinstance(part, Single) for part in _parts(x)),
    "selection": lambda x: x.cpue and x.cpue.selection != "none",
    "power-form": lambda x: x.model.production == "power",
    "peak-prior": lambda x: x.model.priors.B_MSY_over_K,
    "hockey-stick": lambda x: x.model.hockey_stick,
    "lag": lambda x: x.model.production_lag,
    "late-process-error": lambda x: x.model.process_error_from,
    # From format 3, the default priors may bring either of these two.
    "autocorrelation": lambda x: x.model.priors.process_autocorrelation or x.format >= 3,
    "correlated-priors": lambda x: x.model.r_K_correlation or x.format >= 3,
    "status-priors": lambda x: list(x.model.beliefs()),
    "harvest-prior": has_harvest_prior,
    "life-history": lambda x: x.model.life_history,
    "timing": lambda x: any(index.timing for index in _indices(x)),
    "effort": lambda x: any(index.measures == "effort" for index in _indices(x)),
    "student": lambda x: any(index.degrees_of_freedom for index in _indices(x)),
    "msy-estimate": lambda x: x.model.msy_observation,
    "survey": lambda x: x.model.survey,
    "zones": lambda x: len(x.model.zones) > 1,
    "ensemble": lambda x: x.ensemble,
    "united-states": lambda x: x.status.framework == "united-states",
    "tuna-commissions": lambda x: x.status.framework == "tuna-commissions",
    "ices": lambda x: x.status.framework == "ices",
    "sliding-rule": lambda x: x.status.slides,
    "cap": lambda x: x.projections.max_change,
    "no-process-error": lambda x: not x.projections.process_error,
}


def features_of(subjects: Iterable[Subject]) -> set[str]:
    stocks = [x for x in subjects if isinstance(x, Stock)]
    settings = [variant.settings for stock in stocks for variant in (stock, *stock.variants)]
    return {name for name, is_used in FEATURES.items() if any(map(is_used, settings))}


def tailored(text: str, features: Collection[str]) -> str:
    """A passage whose mark names no known feature stays, since it may be a user's own."""

    def kept(passage: re.Match[str]) -> str:
        names = passage[1].split()
        return passage[2] if any(x in features or x not in FEATURES for x in names) else ""

    if not _PASSAGE.search(text):
        return text
    # A line that held only marks must not be left blank, which would split its paragraph.
    text = re.sub(r"(?<=\S)\n(?=<!-- (?:with|end) )", " ", text)
    while _PASSAGE.search(text):
        text = _PASSAGE.sub(kept, text)
    return re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m) +$|^ (?=\S)", "", text))


def glossary_in_use(glossary: str, markup: str) -> str:
    """Without the entries whose terms appear neither in the markup nor in an entry that stays."""
    paragraphs = glossary.split("\n\n")
    unused = {text: entry[1] for text in paragraphs if (entry := _ENTRY.match(text))}
    while used := [text for text, term in unused.items() if _mentions(markup, term)]:
        markup = "\n".join(used)
        unused = {text: term for text, term in unused.items() if text not in used}
    return "\n\n".join(text for text in paragraphs if text not in unused)


def _mentions(markup: str, term: str) -> bool:
    """At the start of a word, other than a command of TeX."""
    words = _WRITTEN_AS.get(term, term)
    pattern = r"(?<![\w\\])" + r"[\s-]+".join(map(re.escape, words.split()))
    return bool(re.search(pattern, markup, 0 if words.isupper() else re.IGNORECASE))
