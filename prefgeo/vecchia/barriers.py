"""Lines that correlation cannot cross."""

from dataclasses import dataclass

import numpy as np

from prefgeo.jit import inlined, jit

_GRAZING = (
    0.15  # radians. A line of sight that clears a barrier by less fades out, so that shadows have no edge
)


@dataclass(frozen=True, eq=False)
class Barriers:
    """`segments` is (count, 2 ends, 2 axes), and may be empty."""

    segments: np.ndarray

    def __bool__(self) -> bool:
        return len(self.segments) > 0

    def visibility(self, origins: np.ndarray, places: np.ndarray, index: np.ndarray) -> np.ndarray:
        """From each origin to each of `places[index[origin]]`: 1 if the way is open, falling to 0 behind a barrier."""
        if not self:
            return np.ones(index.shape)
        return _visibility(self.segments, origins[:, :2].copy(), places[:, :2].copy(), index.astype(np.int64))


@jit
def _visibility(
    segments: np.ndarray, origins: np.ndarray, places: np.ndarray, index: np.ndarray
) -> np.ndarray:
    seen, near = np.ones(index.shape), np.empty((len(segments), 5))
    halves = np.hypot(segments[:, 0, 0] - segments[:, 1, 0], segments[:, 0, 1] - segments[:, 1, 1]) / 2
    for row in range(len(origins)):
        x, y = origins[row]
        east, north = places[index[row], 0] - x, places[index[row], 1] - y
        lengths = np.sqrt(east**2 + north**2)
        count, reach = 0, 1.1 * lengths.max()
        for s in range(len(segments)):
            px, py, qx, qy = (
                segments[s, 0, 0] - x,
                segments[s, 0, 1] - y,
                segments[s, 1, 0] - x,
                segments[s, 1, 1] - y,
            )
            away = np.sqrt((px + qx) ** 2 + (py + qy) ** 2) / 2 - halves[s]
            if away < reach:
                near[count, 0], near[count, 1], near[count, 2], near[count, 3], near[count, 4] = (
                    px,
                    py,
                    qx,
                    qy,
                    away,
                )
                count += 1
        for j in range(len(lengths)):
            if lengths[j] > 0:
                seen[row, j] = _clearance(near, count, east[j], north[j], lengths[j])
    return seen


@inlined
def _clearance(near: np.ndarray, count: int, x: float, y: float, length: float) -> float:
    """Each barrier's ends are measured along and across the line from the origin to (x, y), in its lengths."""
    least, x, y = 1.0, x / length**2, y / length**2
    for s in range(count):
        if near[s, 4] > 1.1 * length:
            continue
        p_along, p_across = near[s, 0] * x + near[s, 1] * y, near[s, 1] * x - near[s, 0] * y
        q_along, q_across = near[s, 2] * x + near[s, 3] * y, near[s, 3] * x - near[s, 2] * y
        if (
            p_across * q_across < 0
            and 0 < (p_along * q_across - q_along * p_across) / (q_across - p_across) < 1
        ):
            return 0.0
        for along, across in ((p_along, p_across), (q_along, q_across)):
            if 0 < along < 1:
                least = min(least, abs(across) / (_GRAZING * min(along, 1 - along)))
    return least
