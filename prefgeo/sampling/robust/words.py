"""The preference in a biologist's words."""

from typing import NamedTuple

from scipy.special import chdtrc

from prefgeo.geo import ELSEWHERE
from prefgeo.inference import Estimates
from prefgeo.registry import savable
from prefgeo.tracks import Tracks, comparatives


@savable("sampling.Size")
class Size(NamedTuple):
    """Root mean squares: the anomaly's `gradient`, the `pull` that it gives for each unit of alpha, and the `speed`.

    `sign` is 1 if a positive alpha always leads toward lower values, −1 if toward higher ones, and otherwise 0.
    """

    gradient: float
    pull: float
    speed: float
    sign: int


def in_words(
    size: Size, tracks: Tracks, estimates: Estimates, test: tuple[float, int], weight: float
) -> list[str]:
    table = estimates.table()
    names = [
        name for name, note in estimates.notes().items() if name.split("[")[0] == "alpha" and note != "fixed"
    ]
    if not names or not estimates.converged:
        return []
    p_value = chdtrc(test[1], test[0])
    unit = " km a day" if tracks.length_unit and tracks.time_unit else ""

    units = tracks.units if tracks.units != "1" else ""

    def speed(alpha: float) -> str:
        pull = abs(alpha) * size.pull
        return f"{_rounded(pull)}{unit} ({pull / size.speed:.0%} of their speed)"

    def toward(alpha: float) -> str:
        if "preferred_value" in table.index:
            preferred = f"{table.loc['preferred_value', 'estimate']:.3g} {units}".strip()
            return f"{'toward' if alpha > 0 else 'away from'} a value of {preferred}"
        if not size.sign:
            return "as the preference function says" if alpha > 0 else "against the preference function"
        return f"toward {comparatives(tracks.variable)[alpha * size.sign < 0]}"

    lines = [f"The data show {'a' if weight else 'no clear'} preference (p = {p_value:.2g})."]
    for name in names:
        estimate, lower, upper = table.loc[name, ["estimate", "lower", "upper"]]
        region = name.partition("[")[2][:-1]
        where = {"": "The", ELSEWHERE: "Elsewhere, the"}.get(region, f"In {region}, the")
        if weight and lower * upper > 0:
            least, most = sorted(size.pull * abs(end) for end in (lower, upper))
            lines.append(
                f"{where} animals are drawn {toward(estimate)} at {speed(estimate)}. "
                f"The data rule out less than {_rounded(least)} and more than {_rounded(most)}."
            )
        else:
            lines.append(
                f"{where} data rule out a pull of over {speed(max(upper, 0))} {toward(1)}, "
                f"or of over {speed(min(lower, 0))} {toward(-1)}."
            )
    per = "km" if tracks.length_unit else "unit of length"
    gradient = f"{size.gradient:.2g} {units}".strip()
    lines.append(f"That is in the anomaly's usual gradient, of {gradient} for each {per}.")
    return lines


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):g}"
