"""Executable fishery stock assessment reports. `docs/architecture.md` is the map."""

import logging
import warnings

from stockbook import compat

compat.install()

# Notices that ArviZ and its plotting library print on import, and that say nothing of a stock.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
