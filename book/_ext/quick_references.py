"""Sphinx reloads a whole page from disk for every numbered reference to it, which is half of
the build. Keeping the pages is safe here, because each build starts afresh and writes each once.
"""

from functools import cache

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment


def setup(app: Sphinx) -> None:
    BuildEnvironment.get_doctree = cache(BuildEnvironment.get_doctree)
