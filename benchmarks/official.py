"""How default settings compare with official assessments, in status and in catch.

python benchmarks/official.py FOLDER [--formats 1 2 3] [--stocks held-out|chosen-on|all] [--record]

FOLDER holds `series.csv` (stock, year, catch, index, and any rough_index or index2) and
`stocks.csv` (stock, species, official_B_over_B_MSY, official_MSY). No stock's official values set
its own priors. The yardstick for catch is official MSY times official B/B_MSY. The index `earlier`
is made here: it tests each stock as it stood 15 years before its last, when catches were higher.

Stocks are split in two by a hash of their species. Format 3 was chosen on one half, so only the
other is evidence for it. Its prior for the start is estimated from both, so each stock is fitted
with an estimate that leaves its species out. `--record` rewrites the figures that reports quote.
"""

import argparse
import json
import sys
import time
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

import stockbook
from stockbook.inputs.overrides import parse_assignments
from stockbook.stocks import belief_priors
from stockbook.stocks.default_priors import Written, is_new_fishery, lognormal
from stockbook.stocks.track_record import RECORD

SHORT = {"sampling.chains": 2, "sampling.draws": 1000}
YEARS_BACK, INDEX_YEARS, LEAST_YEARS = 15, 20, 15
ROUGH_SD, ROUGH_AUTOCORRELATION = 0.45, 0.5
STATUS = "official_B_over_B_MSY"
DEPLETION_AT_MSY = 0.41  # at the median of the default shape


def is_held_out(stocks: pd.DataFrame) -> pd.Series:
    return stocks.species.map(lambda name: zlib.crc32(name.encode()) % 2 == 1)


def established_start(series: pd.DataFrame) -> Written:
    """From the first official status of the fisheries that were not new. Above K counts as K."""
    by_stock = series.groupby("stock")
    first = by_stock[STATUS].first()[~by_stock.catch.apply(is_new_fishery)]
    starts = np.log(DEPLETION_AT_MSY * first).clip(upper=0)
    return lognormal(round(np.exp(starts.mean()), 2), round(float(starts.std()), 2))


def earlier(series: pd.DataFrame, stocks: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables, for the stocks with enough years left. The index is a new, rough one."""
    kept = {}
    for name in stocks.index:
        rows = series[series.stock == name].iloc[:-YEARS_BACK]
        if len(rows) < LEAST_YEARS or rows[STATUS].tail(LEAST_YEARS).isna().any():
            continue
        errors = np.random.default_rng(zlib.crc32(name.encode())).normal(0, ROUGH_SD, len(rows))
        for at in range(1, len(errors)):
            fresh = np.sqrt(1 - ROUGH_AUTOCORRELATION**2) * errors[at]
            errors[at] = ROUGH_AUTOCORRELATION * errors[at - 1] + fresh
        kept[name] = rows.assign(earlier=(rows[STATUS] * np.exp(errors)).tail(INDEX_YEARS))
    status = {name: rows[STATUS].iloc[-1] for name, rows in kept.items()}
    return pd.concat(kept.values()), stocks.loc[list(kept)].assign(**{STATUS: pd.Series(status)})


def assessed(
    name: str, rows: pd.DataFrame, columns: list[str], changes: dict[str, object]
) -> dict[str, float]:
    index = rows.melt("year", columns, "series").dropna()
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        fit = stockbook.Stock.from_tables(
            rows[["year", "catch"]], index, name=name, units="t", settings=SHORT | changes
        ).fit()
    seconds, limits = time.process_time() - started, fit.project().limits
    print(f"{name}: {seconds:.1f} s, converged {fit.converged}", file=sys.stderr)
    lower, median, upper = np.quantile(limits.last_year.B_over_B_MSY, [0.025, 0.5, 0.975])
    return {
        "lower": lower,
        "median": median,
        "upper": upper,
        "MSY": limits.future.typical_msy,
        "advice": limits.advised_catch,
        "unbuffered": limits.unbuffered_catch,
        "converged": fit.converged,
    }


def scores(found: pd.DataFrame, official: pd.DataFrame) -> dict[str, float]:
    """The interval score, in logs, is the width plus 40 times any miss. Lower is better."""
    status = official[STATUS]
    miss = np.log(found.lower / status).clip(lower=0) + np.log(status / found.upper).clip(lower=0)
    figures = {
        "stocks": len(found),
        "converged": found.converged.sum(),
        "coverage": (miss == 0).mean(),
        "score": (np.log(found.upper / found.lower) + 40 * miss).mean(),
        "width": (found.upper / found.lower).median(),
        "status_ratio": (found["median"] / status).median(),
        "overfished": (status < 0.5).sum(),
        "put_above_B_MSY": (found["median"][status < 0.5] > 1).sum(),
        "above_B_MSY": (status > 1).sum(),
        "put_below_half": (found["median"][status > 1] < 0.5).sum(),
    }
    msy = official.official_MSY.dropna()
    advice = found.advice[msy.index].fillna(0)  # An impossible fit advises no catch.
    ratio, is_low = advice / (msy * status[msy.index]), status[msy.index] < 1
    return figures | {
        "with_MSY": len(msy),
        "MSY_ratio": (found.MSY / msy).median(),
        "advice_above": (ratio > 1).mean(),
        "advice_above_twice": (ratio > 2).mean(),
        "below_B_MSY": is_low.sum(),
        "advised_over_MSY": (advice > msy)[is_low].sum(),
        "advice_ratio": ratio.median(),
        "unbuffered_ratio": (found.unbuffered / (msy * status)).median(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--formats", type=int, nargs="+", default=[3], choices=(1, 2, 3))
    parser.add_argument("--stocks", default="held-out", choices=("held-out", "chosen-on", "all"))
    parser.add_argument("--indices", nargs="+", default=["index", "rough_index", "earlier"])
    parser.add_argument("--set", action="append", default=[], help="a setting, as KEY=VALUE")
    parser.add_argument("--record", action="store_true")
    asked = parser.parse_args()
    series = pd.read_csv(asked.folder / "series.csv")
    is_real = "rough_index" not in series  # Those stocks have real indices, and are not split.
    if asked.record and not is_real and (asked.stocks != "held-out" or 2 in asked.formats):
        parser.error("only held-out stocks are evidence, and format 2 was chosen on all of these")
    if asked.record and asked.set:
        parser.error("the record is of the defaults alone")
    stocks = pd.read_csv(asked.folder / "stocks.csv", index_col="stock").sort_index()
    stocks["species"] = stocks.species.fillna(stocks.index.to_series())
    species = series.stock.map(stocks.species)
    if not is_real:
        print("The start, from every stock:", established_start(series))
    if asked.stocks != "all":
        stocks = stocks[is_held_out(stocks) == (asked.stocks == "held-out")]
    record, table = json.loads(RECORD.read_bytes()), {}
    tests = {x: (series, stocks) for x in asked.indices if x in series}
    if "earlier" in asked.indices and not is_real:
        tests["earlier"] = earlier(series, stocks)
    for version in asked.formats:
        changes = {"format": version} | parse_assignments(asked.set)
        for index, (rows, official) in tests.items():
            columns = [index, *rows.filter(["index2"])]
            found = {}
            for name, own in official.species.items():
                if not is_real:
                    belief_priors.ESTABLISHED_START = established_start(series[species != own])
                found[name] = assessed(name, rows[rows.stock == name], columns, changes)
            table[version, index] = scores(pd.DataFrame(found).T.astype(float), official)
        if figures := table.get((version, "index")):
            key = f"{version}{' real' * is_real}"
            record[key] = {x: round(float(y), 3) for x, y in figures.items()}
    print(pd.DataFrame(table).round(2).to_string())
    if asked.record:
        RECORD.write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main()
