"""The `sampling` section of `stock.yml`."""

from typing import Literal

from pydantic import Field

from stockbook.inputs.section import Section, Whole


class Sampling(Section):
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    """Decides the random numbers of the fits and projections."""
    chains: Whole = Field(default=4, ge=2, le=64)
    """For the base case and an ensemble's members."""
    draws: Whole = Field(default=5000, ge=100, le=100_000)
    """In each of those chains."""
    refit_chains: Whole = Field(default=2, ge=2, le=64)
    """For every other fit."""
    refit_draws: Whole = Field(default=1000, ge=100, le=100_000)
    """In each of those chains."""
    tune: Whole = Field(default=200, ge=100, le=100_000)
    """For the first of up to three attempts. Later ones warm up for longer."""
    target_accept: float = Field(default=0.88, gt=0.5, lt=1)
    """For the first attempt. Later ones take smaller steps if it diverged."""
    engine: Literal["kernel", "pymc"] = "kernel"
    """`pymc` samples the PyMC model itself, which takes a minute or two to compile."""
