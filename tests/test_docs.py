import re

from pydantic import BaseModel

from stockbook import resources
from stockbook.inputs.settings import Settings
from stockbook.stocks.stock import load_stock

REFERENCE = (resources.ROOT / "docs" / "stock-yml.md").read_text("utf-8")


def test_the_examples_in_the_reference_are_accepted(folder):
    (folder / "stock.yml").write_text("".join(re.findall("```yaml\n(.*?)```", REFERENCE, re.S)))
    (folder / "survey.csv").write_text("year,value\n2000,1.5\n2010,1.2\n")
    assert len(load_stock(folder).scenarios) == 4


def test_the_reference_names_every_setting():
    for name, field in Settings.model_fields.items():
        is_block = isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
        for key in (
            [f"{name}.{key}" for key in field.annotation.model_fields] if is_block else [name]
        ):
            assert f"`{key}" in REFERENCE
