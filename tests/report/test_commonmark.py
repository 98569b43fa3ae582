"""A user's Markdown, as HTML."""

import base64
import io

import pytest
from bs4 import BeautifulSoup
from PIL import Image

from stockbook.errors import StockbookError
from stockbook.report import commonmark, myst, tex

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">{}</svg>'


@pytest.fixture
def shown(tmp_path):
    (tmp_path / "stock").mkdir()

    def shown(markdown):
        found = commonmark.passages(markdown, tmp_path / "stock", "own.md")
        return BeautifulSoup("".join(passage.html for passage in found).strip(), "html.parser")

    return shown


@pytest.mark.parametrize(
    "text",
    [
        "Worth $2 million in 2010 and $3 million in 2024.",
        "From $5-$10, or US$3 to NZ$4.",
        "Cost ($) and revenue ($), in ($/lb) or ($/kg), and ($000) or ($m).",
        "It was 5$ or 6$, and $2 million in NZ$.",
        "$2/lb (US$)",
    ],
)
def test_money_is_not_maths(shown, text):
    assert str(shown(text)) == f"<p>{text}</p>"


@pytest.mark.parametrize(
    ("text", "maths"),
    [
        ("It cost $2 million, and $B_t$ fell.", [r"\(B_t\)"]),
        ("$r$, $2r$, $a + b$", [r"\(r\)", r"\(2r\)", r"\(a + b\)"]),
        ("CO$_2$ and $ x^2 $", [r"\(_2\)", r"\(x^2\)"]),
        ("So:\n$$\na\n+ b\n= c\n$$\nand $$d$$ too", [r"\[a + b = c\]", r"\[d\]"]),
        ("> - \\begin{equation}\n>   a\n>   \\end{equation}", [r"\[a\]"]),
        (r"`$a$` and \$b\$", []),
    ],
)
def test_maths_is_found(shown, text, maths):
    assert [span.text for span in shown(text).select(".math")] == maths


@pytest.mark.parametrize(
    ("plain", "latex"),
    [
        (r"B_{\rm MSY} = {K \over 2}", r"B_{\mathrm{ MSY}} = {\frac{K }{ 2}}"),
        (r"1+\left(a\over b\right)^2", r"1+\left(\frac{a}{ b}\right)^2"),
        (r"a&=b\over c\\d&=e", r"\begin{aligned}a&\frac{=b}{ c}\\d&=e\end{aligned}"),
        (r"\overline{x}\rmoustache 5%", r"\overline{x}\rmoustache 5\%"),
    ],
)
def test_plain_tex_keeps_its_scope(plain, latex):
    assert tex.portable(plain) == latex


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script>",
        "<b onclick='x'>a</b> <img src=x onerror=y>",
        ":::{raw} html\n<b>\n:::",
        "{download}`stock.yml`",
        "[y](stock.yml) [z](javascript:alert(1))",
        "[x]: stock.yml\n\n[x]",
        "- ```{eval-rst}\n  .. include:: stock.yml",
    ],
)
def test_prose_can_neither_read_files_nor_run_scripts(shown, tmp_path, text):
    assert {tag.name for tag in shown(text).find_all()} <= {"p", "code", "pre", "ul", "li"}
    assert myst.INSET.fullmatch(commonmark.as_myst(text, tmp_path, "own.md"))


def test_harmless_html_is_kept_and_comments_are_not(shown):
    found = shown("km<sup>2</sup><br>x<!-- a --> <sub>open\n\n<!-- b\n\nc -->")
    assert str(found) == "<p>km<sup>2</sup><br/>x &lt;sub&gt;open</p>"


def test_headings_lie_beneath_the_page_and_skip_no_level(tmp_path):
    text = "One\n===\n\n#### {two}`2`\n\n#\n\n## Three $a$"
    assert commonmark.as_myst(text, tmp_path, "own.md").split("\n\n") == [
        "## One",
        r"### \{two\}2",
        "### Three {math}`a`",
    ]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("| a |\n|---|\n| 1 | 2 |", "line 5: this row has more cells"),
        ("one\ntwo $\\href{x}{y}$", r"line 4: \\href cannot be used"),
        ("$\\frac{a}{b$", "line 3: the maths lacks a }"),
        ("![](https://example.org/a.png)", "line 3: the picture .* is not a file"),
        (">" * 30 + "a", "line 3: lists or quotations lie too deep"),
        ("![](absent.png)", "line 3: .*absent.png: cannot be read"),
        ("![](../outside.png)", "must lie within the stock's folder"),
        ("![](link.png)", "must lie within the stock's folder"),
        ("![](text.png)", "not a picture"),
        ("![](script.svg)", "not a plain SVG"),
        ("![](linked.svg)", "not a plain SVG"),
    ],
)
def test_a_fault_is_named_with_its_line(shown, tmp_path, text, fault):
    folder = tmp_path / "stock"
    Image.new("RGB", (2, 2)).save(tmp_path / "outside.png")
    (folder / "link.png").symlink_to(tmp_path / "outside.png")
    (folder / "text.png").write_text("name: x")
    (folder / "script.svg").write_text(SVG.format("<script>1</script>"))
    (folder / "linked.svg").write_text(SVG.format('<image href="../outside.png"/>'))
    with pytest.raises(StockbookError, match=fault):
        shown(f"First.\n\n{text}")


def test_a_photograph_is_set_upright_and_loses_its_notes(shown, tmp_path):
    notes = Image.Exif()
    notes[0x0112], notes[0x013B] = 6, "A name"  # turned by a quarter, and its author
    Image.new("RGB", (4, 2)).save(tmp_path / "stock" / "the boat.jpg", exif=notes)
    image = shown("![A *boat*](<the boat.jpg>)").img
    picture = Image.open(io.BytesIO(base64.b64decode(image["src"].partition(",")[2])))
    assert (image["alt"], picture.size, dict(picture.getexif())) == ("A boat", (2, 4), {})
