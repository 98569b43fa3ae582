"""Opening a table of yearly values, whatever its layout, with the year of each row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse
from stockbook.inputs import cell_values, layout, limits, patterns, years
from stockbook.inputs.columns import Column
from stockbook.inputs.frames import Folder
from stockbook.inputs.grid import gather, named_columns, no_header
from stockbook.inputs.headings import says_only, words
from stockbook.inputs.rows import Recognised, Row, Rows, read_rows
from stockbook.inputs.section import Source
from stockbook.inputs.settings.records import FishingYear
from stockbook.inputs.tables import Sheet, spellings
from stockbook.inputs.text import bare

# How much a row counts as a header, where each name that we look for counts 1.
_YEARS_ACROSS, _FIRST_DATA = 0.5, 0.25
_MOST_NUMBERED = 4  # headings that are numbers, in a header that does not say “year”


@dataclass(frozen=True, eq=False)
class YearlySheet(Sheet):
    when: pd.DataFrame = field(default_factory=pd.DataFrame)  # by line: year, month, fraction
    turned_from: dict[str, int] = field(default_factory=dict)  # with years across, headings' lines

    def place(self, line: int, heading: str) -> str:
        if self.turned_from:
            return f"{self.path}, line {self.turned_from[heading]}, column {line}"
        return super().place(line, heading)

    def dated(self, columns: Sequence[Column]) -> pd.DataFrame:
        """The year, and then those of the columns that are there."""
        return self.when[["year"]].join(self.take(columns))

    def within(self, span: tuple[int, int] | None) -> "YearlySheet":
        """Only these years, so that nothing in the other rows is judged."""
        if not span or (inside := self.when.year.between(*span)).all():
            return self
        if not inside.any():
            raise StockbookError(
                f"{self.path}: no year lies within {self.source.section}.years. Widen it."
            )
        self.notes.append(f"Its rows for {f.some(self.when.year[~inside].unique())} are left out.")
        return self.only(inside)

    def only(self, rows: pd.Series) -> "YearlySheet":
        whole = self.text if self.whole is None else self.whole
        return replace(self, text=self.text[rows], when=self.when[rows], whole=whole)

    def series_columns(self, taken: Iterable[str]) -> list[str]:
        """The other columns of numbers, but for any that only number the rows."""
        headings = self.numeric_others(taken)
        whole = self if self.whole is None else replace(self, text=self.whole)
        return [
            h for h, column in whole.numbers(headings).items() if not self._numbers_rows(h, column)
        ]

    def _numbers_rows(self, heading: str, column: pd.Series) -> bool:
        order = list(self.text.columns)
        if patterns.counts_rows(column):
            return heading == order[0] or says_only(heading, "row")
        is_leading = order.index(heading) < order.index(self.heading("year"))
        rises = patterns.is_whole(column) and column.is_unique and column.is_monotonic_increasing
        return is_leading and rises and (says_only(heading, "row") or not words(heading))

    def labels_parting(self, repeated: pd.DataFrame, taken: Iterable[str]) -> list[str]:
        """The columns of names or codes that tell apart rows with the same keys, if any do."""
        keys, found = repeated.copy(), []
        others = self.others(taken) if keys.duplicated().any() else []
        options = [h for h in others if others.count(h) == 1]
        options = [h for h in options if self.text[h].nunique() <= len(keys) / 2]
        options = [h for h in options if not self.text[h].str.fullmatch(r"\d*[.,]\d+|").any()]
        while options and (left := keys.duplicated().sum()):
            counts = {h: keys.join(self.text[h].rename(0)).duplicated().sum() for h in options}
            best = min(options, key=lambda h: (counts[h], self.text[h].nunique()))
            if counts[best] == left:
                break
            options.remove(best)
            found.append(best)
            keys[f"by {best}"] = self.text[best]
        return [] if keys.duplicated().any() else found


def open_yearly(
    folder: Folder, source: Source, names: Sequence[str], calendar: FishingYear
) -> YearlySheet:
    """`names` are those of the columns that may be there, besides the year."""
    path = folder / source.file
    wanted = {spelling for name in ("year", *names) for spelling in spellings(name, source)}
    likeness = partial(_likeness, wanted, set(spellings("year", source)))
    rows = read_rows(folder, source, likeness, limits.SERIES_BYTES)
    laid, year_at = _laid_out(rows, likeness, source, path)
    text = gather(laid.header, iter(laid.body), rows.delimiter, path, limits.SERIES_ROWS)
    said = dict(zip(named_columns(laid.header, path), laid.captions, strict=False))
    notes = rows.notes + laid.notes
    if year_at is not None and bare(laid.header[1][year_at]) not in spellings("year", source):
        heading = named_columns(laid.header, path)[year_at]
        notes.append(f"The years are in the column {heading}.")
        text = text.rename(columns={heading: "year"})
    turned_from = dict(zip(named_columns(laid.header, path), laid.lines or [], strict=False))
    sheet = YearlySheet(
        path, source, text, rows.delimiter, notes, said, laid.titles, laid.footnotes
    )
    sheet = replace(sheet, turned_from=turned_from)
    return replace(sheet, when=_when(sheet, calendar))


def _likeness(wanted: set[str], year_names: set[str], cells: list[str]) -> float:
    known = len(wanted & set(map(bare, cells)))
    if years.years_across(cells):
        return known + _YEARS_ACROSS
    numbers = sum(map(cell_values.is_numeric, cells))
    dates = [cell for cell in cells if years.likely_year(cell)]
    # With years across, a fleet's name begins a row of data, in which flags may outnumber values.
    if known and (
        numbers <= min(len(cells) / 2, _MOST_NUMBERED) or year_names & set(map(bare, cells))
    ):
        return known
    return _FIRST_DATA if dates and numbers > cell_values.is_numeric(dates[0]) else 0


def _laid_out(
    rows: Rows, likeness: Recognised, source: Source, path: Path
) -> tuple[layout.Layout, int | None]:
    """And which column holds the years."""
    every = [*rows.above, rows.header, *islice(rows.body, limits.SERIES_ROWS + 1)]
    main, header = len(rows.above), rows.header[1]
    if len(header) > limits.COLUMNS or len(every) - main > limits.SERIES_ROWS + 1:
        gather(rows.header, iter(every[main + 1 :]), rows.delimiter, path, limits.SERIES_ROWS)
    named = [at for at, cell in enumerate(header) if bare(cell) in spellings("year", source)]
    is_dated_below = bool(named) and layout.year_column(every[main + 1 :]) == named[0]
    if years.years_across(header) and not is_dated_below:
        return layout.turned(every, main), 0
    is_under_years = main and not named and years.years_across(every[main - 1][1])
    if is_under_years and layout.year_column(every[main + 1 :]) is None:
        return layout.turned(every, main - 1), 0
    if likeness(header) < 1:
        main = next((at for at, row in enumerate(every) if likeness(row[1])), 0) - 1
    year_at = named[0] if named else layout.year_column(every[main + 1 :])
    if main < 0 or not header or (year_at is not None and year_at >= len(every[main][1])):
        raise no_header(path, ["year"], every[0][1])
    if year_at is None or (not named and "year" in source.columns):
        return layout.Layout(every[main], every[main + 1 :], [], []), None
    if not _cell_of(every[main], year_at) and main and _cell_of(every[main - 1], year_at):
        main -= 1
    return layout.without_row_names(layout.years_down(every, main, year_at)), year_at


def _cell_of(row: Row, at: int) -> str:
    return "".join(row[1][at : at + 1])


def _when(sheet: YearlySheet, calendar: FishingYear) -> pd.DataFrame:
    heading = sheet.heading("year")
    if not heading:
        raise StockbookError(sheet.missing("year"))
    cells = sheet.text[heading]
    if any(says_only(other, "period") for other in sheet.text.columns):
        cells = cells.mask(cells == "").ffill().fillna("")  # a year merged over its months
    distinct = cells.drop_duplicates()
    if (is_header := distinct == heading).any():
        raise StockbookError(
            f"{sheet.place(is_header.idxmax(), heading)}: a second table begins here. Remove it, "
            "or move its columns up beside those of the first."
        )
    order = sheet.source.dates or cell_values.date_order(distinct)
    may_be_split = years.may_be_split(distinct)
    moments, problems = {}, []
    for line, cell in distinct.items():
        try:
            cell_values.refuse_absent(cell)
            moments[cell] = years.moment(cell, order, may_be_split)
        except ValueError as error:
            problems.append(f"{sheet.place(line, heading)}: {error}")
    refuse(problems)
    when = pd.DataFrame([moments[cell] for cell in cells], cells.index).assign(cell=cells)
    if when.is_split.any():
        when["year"] += when.is_split & (calendar.named_for == "end")
        example = when[when.is_split].iloc[-1]
        sheet.notes.append(
            f"A split year is named for its {calendar.named_for}, so {example.cell} is"
            f" {example.year}."
        )
    if calendar.first_month > 1 and when.groupby("year").cell.nunique().median() >= 4:
        if when.month.isna().any():
            raise StockbookError(
                f"{sheet.place(when.month.isna().idxmax(), heading)}: fishing years need the "
                "month, which this leaves open. Write dates like 2017-03-28."
            )
        when["year"] = calendar.year_of(when.year, when.month.astype(int))
        sheet.notes.append("Its dates are counted in fishing years.")
    return when.drop(columns="is_split")
