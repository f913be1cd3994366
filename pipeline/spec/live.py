"""The keys of a trade that has begun, and those of a note: what they cannot mean together."""

from collections.abc import Collection, Mapping
from typing import Any

from pipeline.base.errors import InputError
from pipeline.spec.schema import Terms
from pipeline.spec.values import Percentage

# Bare numbers beyond these were meant in per cent, or as prices: no note's level is three times
# its initial one, and none pays half of its face on each date.
_LARGEST_SHARE = {"trigger": 3.0, "protection": 3.0, "coupon_barrier": 3.0, "coupon": 0.5}


def check_shares(values: Mapping[str, Any]) -> None:
    """A note's terms among these, each one number or a list."""
    for key, largest in _LARGEST_SHARE.items():
        for share in given if isinstance(given := values.get(key), list) else [given]:
            if isinstance(share, float) and not isinstance(share, Percentage) and share >= largest:
                whole = "the face" if key == "coupon" else "`initial`"
                raise InputError(
                    f"{key} is {share:g}, which is {100 * share:g}% of {whole}: write "
                    f'"{share:g}%", or "{100 * share:g}%" if you mean that'
                )


def _check_knocks(terms: Terms) -> None:
    for key, end in (("knocked_in", "in"), ("knocked_out", "out")):
        if not getattr(terms, key):
            continue
        if not terms.barrier:
            raise InputError(f"{key} is set, but there is no barrier; add it, or remove {key}")
        if not terms.barrier.kind.endswith(f"-{end}"):
            kind = terms.barrier.kind
            raise InputError(f"{key} is set, but the barrier is {kind}; correct one of the two")


def _payoff_needs(terms: Terms, name: str) -> bool:
    """Whether a user's payoff asks for this fact of the problem."""
    asked = terms.payoff and any(name in names for names in terms.payoff.needs.values())
    return bool(asked) and name not in (terms.settings or {})


def check_live(terms: Terms) -> None:
    if terms.option == "autocallable":
        check_shares(terms.parameters())
    else:
        _check_knocks(terms)
    struck_today = _payoff_needs(terms, "spots") and not _payoff_needs(terms, "initial")
    if terms.initial is not None and struck_today:
        raise InputError(
            f"initial is set, but {terms.payoff.file} takes only `spots`, which are today's; "
            "name that argument `initial`"
        )


def check_initial_counts(terms: Terms, swept: Collection[str], by_moneyness: bool) -> None:
    """In a study, where a key that changes nothing is a slip. A book may state it for any trade."""
    if terms.initial is None and "initial" not in swept:
        return
    unweighted = terms.weights is None and "weights" in terms.kinds[1].unshared
    relative = by_moneyness or (terms.barrier and terms.barrier.relative)
    if not (
        terms.option == "autocallable" or unweighted or relative or _payoff_needs(terms, "initial")
    ):
        raise InputError(
            "initial has no use, as no level is a share of it; give `moneyness`, or remove it"
        )
