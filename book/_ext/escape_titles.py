"""The theme writes two titles into pages as raw HTML, and they hold stocks' names."""

import html
from typing import Any

from sphinx.application import Sphinx

_AFTER_THE_THEME = 900


def _escape(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    for name in ("pagetitle", "root_title"):
        context[name] = html.escape(context.get(name, ""))


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _escape, priority=_AFTER_THE_THEME)
