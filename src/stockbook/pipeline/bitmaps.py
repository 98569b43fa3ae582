"""A drawing as a bitmap, in the same fonts as the PDF."""

import io

from PIL import Image

from stockbook.pipeline.glyphs import compiler

_DOTS_PER_INCH = 240
_PAGE = b"""#set page(width: auto, height: auto, margin: 0pt)
#context {
  let (width, height) = measure(image(bytes(sys.inputs.svg)))
  image(bytes(sys.inputs.svg), width: width * calc.min(1, 6.5in / width, 8.2in / height))
}"""


def png_of(svg: bytes) -> bytes:
    """No larger than a page of the report."""
    inputs = {"svg": svg.decode()}
    png = compiler().compile(_PAGE, format="png", ppi=_DOTS_PER_INCH, sys_inputs=inputs)
    assert isinstance(png, bytes), "it has one page"
    sized = io.BytesIO()  # Typst does not record the resolution, which gives the printed size
    Image.open(io.BytesIO(png)).convert("RGB").save(sized, "png", dpi=(_DOTS_PER_INCH,) * 2)
    return sized.getvalue()
