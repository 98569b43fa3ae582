"""The report as a Word document, for editors who work in it."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc
import vl_convert

from stockbook import resources
from stockbook.pipeline.printable import FORMAT, printable

_DOTS_PER_INCH = 200


def export(site: Path, pages: Sequence[str], target: Path) -> None:
    vl_convert.register_font_directory(str(resources.font_folder()))
    with TemporaryDirectory() as folder:
        for figure in site.glob("_images/*.svg"):  # Word shows an SVG only beside a bitmap of it
            bitmap = vl_convert.svg_to_png(
                figure.read_text("utf-8"), scale=0.75, ppi=_DOTS_PER_INCH
            )
            (Path(folder) / f"{figure.stem}.png").write_bytes(bitmap)
        arguments = [
            f"--lua-filter={resources.BOOK / 'word.lua'}",
            f"--resource-path={folder}",
            "--metadata=lang:en",
        ]
        pypandoc.convert_text(
            printable(site, pages), "docx", FORMAT, arguments, outputfile=str(target)
        )
