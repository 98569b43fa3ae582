"""Sphinx loads MathJax only where it has seen maths, and it never sees the users' prose."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.set_html_assets_policy("always")
