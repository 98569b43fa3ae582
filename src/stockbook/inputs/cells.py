"""The former name of `cell_values`."""

from stockbook.inputs.cell_values import BLANKS, number

__all__ = ["BLANKS", "number"]
