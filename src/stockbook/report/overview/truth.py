"""A simulated stock's headline results beside the values that they should have found."""

from stockbook import formats as f
from stockbook.report.overview.chapter import Assessment, Estimate


def compared(chapter: Assessment) -> str:
    """Empty unless the truth is known."""
    known = chapter.published
    if not known or known.settings:
        return ""
    tables, estimates, clauses = known.tables, chapter.standing.estimates, []
    yearly = tables.get("trajectory")
    if yearly is not None and "B_over_B_MSY" in yearly:
        for true in yearly[yearly.year == chapter.years[-1]].B_over_B_MSY.dropna():
            ours = estimates["B_over_B_MSY"]
            clauses.append(
                f"biomass was {f.percent(true)} of the level that gives the largest sustainable"
                f" catch, against our {f.percent(ours.median)} ({_placed(true, ours)})"
            )
    if "parameters" in tables:
        for true in tables["parameters"].query("quantity == 'MSY'").value:
            ours = estimates["MSY"]
            clauses.append(
                f"MSY is {chapter.weight(true)}, against our {chapter.weight(ours.median)}"
                f" ({_placed(true, ours)})"
            )
    return f"In the simulation, {'; '.join(clauses)}." if clauses else ""


def _placed(true: float, ours: Estimate) -> str:
    is_held = ours.lower95 <= true <= ours.upper95
    return f"whose 95% interval {'holds' if is_held else '**misses**'} it"
