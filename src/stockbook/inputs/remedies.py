"""Remedies as the very text to put in `stock.yml`."""

import math

import yaml

from stockbook.inputs.section import Source


def beside(**changes: object) -> str:
    return f"put {_flow(changes)[1:-1]} beside `file` in stock.yml"


def paste(source: Source, **changes: object) -> str:
    """The end of a message: the table's whole section, with these changes, on its own line."""
    if not source.section:
        return f"{beside(**changes)}."
    settings = source.model_dump(exclude_unset=True) | changes
    brief = {key: _brief(value) for key, value in settings.items() if value is not None}
    return f"replace that section of stock.yml with:\n{source.section}: {_flow(brief)}"


def _brief(value: object) -> object:
    """In the short forms that people write."""
    if not isinstance(value, dict):
        return value
    if list(value) in ([0], ["file"]):
        return next(iter(value.values()))
    return list(value) if set(map(type, value.values())) == {type(None)} else value


def _flow(settings: dict[str, object]) -> str:
    return yaml.safe_dump(
        settings, default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf
    ).strip()
