"""A workbook's sheets as rows of values.

openpyxl reads xlsx, since it shows formulas and error values. calamine reads xls, xlsb and ods.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from stockbook.errors import StockbookError
from stockbook.inputs.cell_values import UNCALCULATED

if TYPE_CHECKING:
    from openpyxl import Workbook

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BARE_ODS_FORMULA = re.compile(rb"<table:table-cell(?![^>]*value-type=)[^>]*table:formula=")
# calamine reads an error value as a blank, which among fleets would count as a catch of 0.
_ODS_ERROR = re.compile(rb'office:value-type="[^>]*calcext:value-type="error"')
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")  # the record that begins one
_XLS_ERRORS = (  # the records of a constant and of a formula: row, column, style and error code
    re.compile(rb"\x05\x02\x08\x00(..)(..)..(.)\x01", re.DOTALL),
    re.compile(rb"\x06\x00..(..)(..)..\x02\x00(.)\x00\x00\x00\xff\xff", re.DOTALL),
)
_XLS_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


@dataclass(frozen=True)
class Worksheet:
    name: str
    is_hidden: bool
    rows: Callable[[], Iterator[Sequence[object]]]  # from the first line, with any empty ones


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def worksheets(content: bytes, path: Path, most_bytes: int) -> list[Worksheet]:
    try:
        if content.startswith(_OLD_EXCEL):
            sheets, streams = _by_calamine(content), _XLS_SHEET.split(content)[1:]
            return [*map(_with_xls_errors, sheets, streams), *sheets[len(streams) :]]
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > 5 * most_bytes:
            raise StockbookError(f"{path}: too large once unpacked. Save the table alone, as CSV.")
        members = archive.namelist()
        if "content.xml" in members:
            return _by_calamine(_with_ods_errors(archive, path))
        if "xl/workbook.xml" not in members:
            return _by_calamine(content)
        # Programs that cannot calculate store 0 for each formula, and set this flag.
        flag = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        return _by_openpyxl(content, is_stale=bool(flag))
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise StockbookError(
            f"{path}: not a whole workbook, or locked. Save it again, with no password."
        ) from None


def _with_ods_errors(archive: zipfile.ZipFile, path: Path) -> bytes:
    """The workbook, with each error value as the text that it shows."""
    cells = archive.read("content.xml")
    if _BARE_ODS_FORMULA.search(cells):
        raise StockbookError(
            f"{path}: a formula was never calculated. Open the workbook in a spreadsheet "
            "program, recalculate it and save it."
        )
    cells, packed = _ODS_ERROR.sub(b'office:value-type="string"', cells), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, cells if name == "content.xml" else archive.read(name))
    return packed.getvalue()


def _with_xls_errors(sheet: Worksheet, stream: bytes) -> Worksheet:
    """With the error values that its part of the file holds, in cells that were read as blank."""
    errors = {
        (int.from_bytes(row, "little"), int.from_bytes(column, "little")): _XLS_CODES.get(
            code[0], ""
        )
        for pattern in _XLS_ERRORS
        for row, column, code in pattern.findall(stream)
    }

    def rows() -> Iterator[Sequence[object]]:
        for at, row in enumerate(sheet.rows()):
            yield [errors.get((at, n), "") if cell == "" else cell for n, cell in enumerate(row)]

    return replace(sheet, rows=rows)


def _by_calamine(content: bytes) -> list[Worksheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            Worksheet(
                sheet.name,
                sheet.visible != SheetVisibleEnum.Visible,
                book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False).__iter__,
            )
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]
    except CalamineError as error:
        raise ValueError(error) from None


def _by_openpyxl(content: bytes, is_stale: bool) -> list[Worksheet]:
    import openpyxl  # slow to import

    with warnings.catch_warnings(action="ignore"):  # of styles, which we do not read
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
    return [
        Worksheet(
            sheet.title,
            sheet.sheet_state != "visible",
            partial(_xlsx_rows, values, formulas, sheet.title, is_stale),
        )
        for sheet in values.worksheets
    ]


def _xlsx_rows(
    values: "Workbook", formulas: "Workbook", name: str, is_stale: bool
) -> Iterator[Sequence[object]]:
    for book in (values, formulas):
        book[name].reset_dimensions()  # some programs record the wrong size, and rows would be lost
    for computed, written in zip(values[name].iter_rows(), formulas[name].iter_rows(), strict=True):
        row: list[object] = []
        for cell, formula in zip(computed, written, strict=True):
            is_empty = cell.value is None and cell.data_type != "str"
            has_no_result = is_empty or (is_stale and cell.value == 0)
            row.append(UNCALCULATED if formula.data_type == "f" and has_no_result else cell.value)
        yield row
