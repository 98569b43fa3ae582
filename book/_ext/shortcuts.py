"""Work that Sphinx would repeat for every page, done once.

Keeping the answers is safe here, because each build starts afresh and writes each page once.
"""

from functools import cache

import pybtex.plugin
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.highlighting import PygmentsBridge
from sphinx.search.en import SearchEnglish

_highlight_block = PygmentsBridge.highlight_block
_highlighted: dict[str, str] = {}


def _highlight_once(bridge: PygmentsBridge, *code: object, **options: object) -> str:
    """Every stock's chapter shows the same cells."""
    key = repr((code, options | {"location": None}))
    if key not in _highlighted:
        _highlighted[key] = _highlight_block(bridge, *code, **options)
    return _highlighted[key]


def setup(app: Sphinx) -> None:
    # It would reload a whole page from disk for every numbered reference to it.
    BuildEnvironment.get_doctree = cache(BuildEnvironment.get_doctree)
    PygmentsBridge.highlight_block = _highlight_once
    SearchEnglish.stem = cache(SearchEnglish.stem)
    pybtex.plugin.entry_points = cache(pybtex.plugin.entry_points)
