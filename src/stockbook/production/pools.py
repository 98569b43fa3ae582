"""Draws of a stock's pools of biomass, one to a zone: all that status and advice need of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from stockbook.production import curve

SAMPLES = ("chain", "draw")


@dataclass(frozen=True, eq=False)
class Pools:
    # By zone: Pella-Tomlinson's r and m, K, process_variance and habitat; by year too, depletion
    # and catch; and the floor on depletion.
    draws: xr.Dataset
    last_year: int  # the last assessed; the draws may run on to a survey
    unreported_ratio: float | None

    @property
    def zones(self) -> list[str]:
        return self.draws.zone.to_numpy().tolist()

    def only(self, zone: str) -> Self:
        draws = self.draws.sel(zone=[zone])
        return replace(self, draws=draws.assign(habitat=xr.ones_like(draws.habitat)))

    @cached_property
    def zone_references(self) -> dict[str, xr.DataArray]:
        return curve.reference_points(self.draws.r, self.draws.K, self.draws.m)

    @cached_property
    def references(self) -> dict[str, xr.DataArray]:
        """K and the reference points of all the zones together."""
        by_zone = {"K": self.draws.K, **self.zone_references}
        whole = {name: x.reduce(np.sum, "zone") for name, x in by_zone.items()}
        if len(self.zones) > 1:
            whole |= {
                "H_MSY": whole["MSY"] / whole["B_MSY"],
                "B_MSY_over_K": whole["B_MSY"] / whole["K"],
            }
        if self.unreported_ratio is not None:
            whole["MSY_reported"] = whole["MSY"] / (1 + self.unreported_ratio)
        return whole

    def weighted(self, by_zone: xr.DataArray) -> xr.DataArray:
        """The mean over zones, by habitat."""
        return (by_zone * self.draws.habitat).reduce(np.sum, "zone")

    def following_depletion(self, year: int | slice = slice(None)) -> xr.DataArray:
        """For each year, or for one, the depletion that it leads to before any error."""
        at = self.draws.sel(year=year)
        return curve.expected_depletion(at.depletion, at.r, at.m, at.catch / at.K, at.floor)


def mixture(members: Sequence[Pools], weights: Sequence[float]) -> Pools:
    """Each member gives its share of the draws in every chain."""
    length = min(member.draws.sizes["draw"] for member in members)
    chains = min(member.draws.sizes["chain"] for member in members)
    counts = np.diff(np.round(np.cumsum([0, *weights]) / sum(weights) * length)).astype(int)
    parts = [
        member.draws.isel(chain=slice(chains), draw=slice(count))
        for member, count in zip(members, counts, strict=True)
    ]
    # Shuffled, or the chains would seem to drift from one member to the next.
    order = np.random.default_rng(0).permutation(length)
    draws = (
        xr.concat(parts, "draw", data_vars="all").isel(draw=order).assign_coords(draw=range(length))
    )
    return replace(members[0], draws=draws.transpose(*SAMPLES, ..., missing_dims="ignore"))
