import re

import jsonschema
import pytest
from support import EXAMPLES, checked

from stockbook import resources
from stockbook.inputs.schema import generated, json_schema
from stockbook.inputs.text import parse_yaml, read_yaml
from stockbook.stocks.stock import load_stock

DOCS = resources.ROOT / "docs"


def examples_in(page):
    return re.findall("```yaml\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)


def test_the_examples_of_stock_yml_are_accepted(folder):
    (folder / "stock.yml").write_text("".join(examples_in("stock-yml.md")))
    (folder / "survey.csv").write_text("year,value\n2000,1.5\n2010,1.2\n")
    assert len(checked(folder).scenarios) == 4


@pytest.mark.parametrize("page", ["records.md", "jabba.md"])
def test_the_other_examples_are_valid_settings(tmp_path, page):
    (tmp_path / "stock.yml").write_text("name: Example\nunits: t\n" + "".join(examples_in(page)))
    assert load_stock(tmp_path).settings.catch


@pytest.mark.parametrize("name", generated())
def test_the_generated_pages_are_current(name):
    remedy = "run python -m stockbook.inputs.schema"
    assert (DOCS / name).read_text("utf-8") == generated()[name], remedy


def test_the_schema_accepts_what_stockbook_does_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json_schema())
    documents = map(read_yaml, [*resources.DATA.glob("*/stock.yml"), *EXAMPLES.glob("*.yml")])
    records = parse_yaml("name: Example\n" + "".join(examples_in("records.md")), "")
    for document in (records, *(document for document in documents if "study" not in document)):
        validator.validate(document)
    assert not validator.is_valid({"name": "Trial", "catch": {"fiel": "catch.csv"}})


def outside_code(page):
    return re.sub(r"```.*?```|`[^`\n]*`", "`code`", page.read_text("utf-8"), flags=re.S)


def test_links_between_pages_lead_somewhere():
    for page in [resources.ROOT / "README.md", *DOCS.glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", outside_code(page)):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            headings = re.findall("^#+ (.*)", linked.read_text("utf-8"), re.M) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], (page, anchor)
