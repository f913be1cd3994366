"""How long a study's cells may take, before any has been timed."""

from pipeline.plan.cells import Level
from pipeline.plan.extras import Extra


def guess(level: Level, terms: int) -> float:
    """Very roughly, the seconds of an engine method on a problem with this much work a point."""
    if "points" in level:
        return 3e-4 + level["points"] * terms * (6e-9 + 3e-11 * terms)
    accuracy = 1 / level.get("rtol", level.get("atol", 1))
    points: float = min(level["max_points"], 30 * terms * accuracy ** min(terms / 20, 0.8))
    return 1e-3 + points * (3e-8 + 2e-9 * terms)


def guess_extra(extra: Extra) -> float:
    if extra.kind != "reference" or "value" in extra.settings:
        return 0.02
    level = {"rtol": extra.settings["rtol"], "max_points": extra.settings["max_points"] or 1e8}
    if extra.problem.sampled:
        level = {"points": min(level["max_points"], 100 / level["rtol"])}
    return min(10.0, guess(level, extra.problem.terms))  # about where auto's own budget ends
