"""A plan's whole cast, from all that a user can say about adversaries. Nothing here needs JAX."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jaxsim.errors import check_range
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.limits import LIKELY_ADVERSARIES, MAX_ADVERSARIES
from jaxsim.planning.threats.cast import Cast
from jaxsim.planning.threats.names import checked_country, checked_sector
from jaxsim.planning.threats.profiled import add_profiles
from jaxsim.rules import Rules


def assembled(
    pack: Pack,
    rules: Rules,
    *,
    sector: str | None,
    country: str | None,
    adversaries: Sequence[str],
    layers: Sequence[Path],
    profiles: Sequence[Path],
    top: int | None,
    without: Sequence[str],
    weights: Mapping[str, float],
) -> Cast:
    cast = Cast(pack=pack, rules=rules)
    cast.add_names(adversaries)
    cast.add_layers(layers)
    add_profiles(cast, profiles)
    cast.leave_out(without)
    if top is not None:
        check_range("top", top, 1, MAX_ADVERSARIES)
    if sector or country or top or not cast.adversaries:
        cast.add_likely(
            sector and checked_sector(sector),
            country and checked_country(country),
            top or LIKELY_ADVERSARIES,
        )
    cast.set_weights(weights)
    return cast
