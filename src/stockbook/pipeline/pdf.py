"""The PDF, made from the built pages so that its words and numbers are the site's own."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc
import typst

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.pipeline.printable import FORMAT, printable


def typeset(site: Path, pages: Sequence[str], target: Path) -> None:
    body = pypandoc.convert_text(
        printable(site, pages),
        "typst-smart",
        format=FORMAT,
        extra_args=["--wrap=none", f"--lua-filter={resources.BOOK / 'pdf' / 'typst.lua'}"],
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        if (site / "_images").is_dir():
            shutil.copytree(site / "_images", folder / "_images")
        template = (resources.BOOK / "pdf" / "memorandum.typ").read_text("utf-8")
        (folder / "report.typ").write_text(f"{template}\n{body}", "utf-8")
        try:
            content, warnings = typst.compile_with_warnings(
                str(folder / "report.typ"),
                font_paths=[str(resources.font_folder())],
                pdf_standards=["ua-1"],
            )
        except typst.TypstError as error:
            raise StockbookError(
                f"the PDF could not be typeset: {error}. Build with --no-pdf for the site alone."
            ) from None
    if warnings:
        raise StockbookError(f"the PDF could not be typeset cleanly: {warnings[0]}")
    target.write_bytes(content)
