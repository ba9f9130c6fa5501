"""The colours of one layer at one depth, and their bar."""

from base64 import b64encode
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from prefgeo.plot.style import colour_table, log_ticks, round_step, round_ticks


@dataclass(frozen=True)
class Colours:
    """They run from `low` to `high`, and the values from `least` to `most`."""

    palette: np.ndarray
    low: float
    high: float
    least: float
    most: float
    is_log: bool

    @classmethod
    def of(
        cls, name: str, values: np.ndarray, sample: np.ndarray, *, is_log: bool = False, centred: bool = False
    ) -> Self:
        """To suit `sample`, which is some of the values."""
        table = colour_table(name)
        palette = (255 * table[np.linspace(0, len(table) - 1, 256).round().astype(int)]).astype(np.uint8)
        if not np.isfinite(sample).any():
            values = sample = np.ones(1)
        low, high = np.nanpercentile(np.r_[sample, -sample] if centred else sample, [0.2, 99.8])
        if not centred:  # an arrow is not worth a sliver of the bar
            sliver = (high - low) / 20 * (not is_log)
            low, high = max(np.nanmin(values), low - sliver), min(np.nanmax(values), high + sliver)
        if high - low <= 1e-6 * abs(high):
            spare = abs(high) / 10 or 1.0
            low, high = low - spare, high + spare
        if not is_log:
            step = round_step(high - low, 40)
            low, high = step * np.floor(low / step), step * np.ceil(high / step)
        return cls(
            palette, float(low), float(high), float(np.nanmin(values)), float(np.nanmax(values)), is_log
        )

    def shares(self, values: Any) -> np.ndarray:
        """From 0 to 1 along the bar."""
        scale = np.log if self.is_log else np.asarray
        return np.clip((scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low)), 0, 1)

    def content(self) -> dict[str, Any]:
        span = [self.low, self.high]
        return {
            "palette": b64encode(self.palette.tobytes()).decode(),
            "span": np.log(span).tolist() if self.is_log else span,
            "is_flat": self.least == self.most,
            "bar": self.bar(),
        }

    def bar(self) -> str:
        """HTML. An end that clips has an arrow, and the furthest value beside it."""
        ticks = log_ticks(self.low, self.high) if self.is_log else round_ticks(self.low, self.high, 6)
        marks = "".join(
            f'<span style="left:{self.shares(tick):.2%}">{self._text(tick)}</span>' for tick in ticks
        )
        stops = [f"#{colour.tobytes().hex()}" for colour in self.palette[::15]]
        words = f"Colours from {self._text(self.low)} to {self._text(self.high)}."
        below = above = ""
        if self.least < self.low:
            below = f'<span class="beyond low" style="--end:{stops[0]}">{self._text(self.least)}</span>'
            words += f" Values go down to {self._text(self.least)}."
        if self.most > self.high:
            above = f'<span class="beyond high" style="--end:{stops[-1]}">{self._text(self.most)}</span>'
            words += f" Values go up to {self._text(self.most)}."
        ramp = f'<div class="ramp" style="background:linear-gradient(90deg,{",".join(stops)})">{marks}</div>'
        return f'<div class="bar" role="img" aria-label="{words}">{below}{ramp}{above}</div>'

    def _text(self, number: float) -> str:
        size = min(abs(number), self.high - self.low) if self.is_log else self.high - self.low
        return f"{round(number, 2 - int(np.floor(np.log10(size)))) + 0.0:.10g}".replace("-", "−")
