"""The roles that `myst.badge` writes, such as {good}`Pass`."""

from docutils import nodes
from docutils.parsers.rst.roles import CustomRole, GenericRole
from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    for tone in ("good", "caution", "bad", "untested"):
        plain = GenericRole(tone, nodes.inline)
        app.add_role(tone, CustomRole(tone, plain, {"class": ["verdict", f"verdict-{tone}"]}))
