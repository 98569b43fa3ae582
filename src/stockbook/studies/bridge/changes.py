"""The changes that lead from one assessment to the next, with those that belong together joined."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from stockbook import formats as f
from stockbook.studies.bridge import topics
from stockbook.studies.bridge.differences import (
    DATA_SECTIONS,
    FITTED_SECTIONS,
    changed_settings,
    data_changes,
    leaves,
)
from stockbook.studies.bridge.topics import Key, topic_of
from stockbook.studies.bridge.versions import Version

# Though in the sections of the data, these are choices of the model.
_ABOUT_THE_MODEL = (("catch", "error"), ("index", "fixed_log_se"), ("cpue", "fixed_log_se"))
_OF_ERROR = ("cv", "low", "high")


@dataclass(frozen=True)
class Change:
    """It takes some settings, and perhaps one table through some year, from the later version."""

    name: str
    title: str
    keys: tuple[Key, ...] = ()
    table: str | None = None
    through: float = math.inf
    kept: tuple[Key, ...] = field(default=(), repr=False)  # in the table's sections, left alone

    def made(self, version: Version, after: Version) -> Version:
        if self.table:
            version = self._with_table(self.table, version, after)
        return _with_settings(version, self.keys, after)

    def _with_table(self, name: str, version: Version, after: Version) -> Version:
        sections = {section: after.document.get(section) for section in DATA_SECTIONS[name]}
        table, own = getattr(after, name), getattr(version, name)
        table = table[table.year <= max([self.through, *own.year])]
        swapped = replace(version, document=version.document | sections)
        swapped = _with_settings(swapped, self.kept, version)
        if name == "catch":
            return replace(swapped, catch=table)
        # A series comes and goes with its own settings.
        come_or_gone = sorted(set(table.series) ^ set(own.series))
        swapped = _with_settings(swapped, [("model", "indices", x) for x in come_or_gone], after)
        return replace(swapped, index=table, environment=after.environment)


def _with_settings(version: Version, keys: Iterable[Key], source: Version) -> Version:
    document, values = copy.deepcopy(version.document), dict(leaves(source.document))
    present = dict(leaves(document))
    for key in (key for key in keys if key in values or key in present):
        block = document
        for parent in key[:-1]:
            inner = block.get(parent) or {}
            # A table's bare name stands for its file.
            block[parent] = {"file": inner} if isinstance(inner, str) else dict(inner)
            block = block[parent]
        block.pop(next((name for name in block if str(name) == key[-1]), None), None)
        if key in values:
            block[key[-1]] = values[key]
    return replace(version, document=document)


def changes_between(before: Version, after: Version) -> list[Change]:
    """Revised data; new years; then the model, the advice and the sampler."""
    values, by_topic = data_changes(before, after), _settings_by_topic(before, after)
    catch, index = values[values.table == "catch"], values[values.table != "catch"]
    last_catch, last_index = before.counted.last_year, before.last_year
    found: list[Change] = []

    def take(*names: str) -> tuple[Key, ...]:
        return tuple(key for name in names for key in by_topic.pop(name, ()))

    if len(revised := catch[catch.year <= last_catch]):
        is_of_error = revised.column.isin(_OF_ERROR)
        title = topics.CATCH_ERROR if is_of_error.all() else "Revised catch"
        keys = take(topics.CATCH_ERROR) if is_of_error.any() else ()
        if keys and not is_of_error.all():
            title = "Revised catch and its error"
        if after.counted.last_year < last_catch:
            keys += take(*topics.CALENDAR)
        found.append(Change("Revised catch", title, keys, "catch", last_catch))
    if (index.year <= last_index).any():
        title, new = "Revised index", _new_series(before, after, 0, last_index)
        if new:
            stays = set(before.index.series) & set(after.index.series)
            title = f"Revised index, adding {new}" if stays else f"A new index ({new})"
        elif after.index.empty:
            title = "No index"
        # Catchability is in the units of the index.
        keys = take(topic_of(("model", "priors", "q")))
        title += ", with its prior for catchability" if keys else ""
        found.append(Change("Revised index", title, keys, "index", last_index))
    if after.counted.last_year > last_catch:
        name = f"Catch through {after.counted.last_year}"
        found.append(Change(name, name, take(*topics.CALENDAR), "catch"))
    if len(added := index.year[index.year > last_index]):
        name = title = f"Index through {added.max()}"
        keys = ()
        if new := _new_series(before, after, last_index, math.inf):
            title += f", adding {new}"
            # The new series may be the survey itself, which must count neither twice nor never.
            if before.settings.model.survey and not after.settings.model.survey:
                title, keys = f"{title} and dropping the survey", take(topics.SURVEY)
        found.append(Change(name, title, keys, "index"))
    for title, keys in by_topic.items():
        found.append(Change(f.listing(".".join(key) for key in keys), title, keys))
    apart = tuple(key for change in found for key in change.keys if key in _ABOUT_THE_MODEL)
    return [replace(change, kept=apart) for change in found]


def _settings_by_topic(before: Version, after: Version) -> dict[str, tuple[Key, ...]]:
    found: dict[str, tuple[Key, ...]] = {}
    keys = [
        key
        for key in changed_settings(before, after)
        if key[0] in FITTED_SECTIONS
        or (key in _ABOUT_THE_MODEL and all(x.document.get(key[0]) for x in (before, after)))
    ]
    order = ("catch", "index", "cpue", *FITTED_SECTIONS)
    for key in sorted(keys, key=lambda key: order.index(key[0])):
        topic = topic_of(key, after.settings.label)
        found[topic] = (*found.get(topic, ()), key)
    return found


def _new_series(before: Version, after: Version, since: float, through: float) -> str:
    starts = after.index[~after.index.series.isin(before.index.series)].groupby("series").year.min()
    names = starts.index[(starts > since) & (starts <= through)].map(after.settings.label)
    return f.some(names, 3)
