"""Telling a faulty sensor from unusual water, before anything is fitted. See docs/model.md."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree
from scipy.special import poch

from prefgeo.jit import jit

MOST_DOUBT = 1 / 3
"""The chance of a fault from which a value is rejected. It is under a half, as a fault that is kept widens every sd."""

_AFRESH = 0.03  # the chance that a value owes nothing to the last, in a usual interval
_FAULTY = 0.3  # and then, that it is a fault
_EVEN = 0.5  # both of those on land; and that a fault is over after one value
_RECOVERY = 0.2  # that a longer fault is over, when a value owes nothing to the last
_ANYTHING = 10.0  # the scale of faults, in standard deviations of the anomalies
_LEAST_GROSS = 2.5  # of those. A smaller error is left to the noise
_STEPS = 41  # round a value, which say how rough the water is there
_SMOOTHEST, _ROUGHEST = 0.05, 2.0  # the limits of a step's scale, in the same standard deviations
_SUSPECT = 0.02  # the chance of a fault above which other tags are asked
_WITNESSES = 8
_PRONENESS_SHAPE, _ROUNDS = 0.3, 4  # a few tags have most of the spikes
_NO_ACCIDENT = 1e-15  # the chance of a run of equal values, were they independent, below which it is stuck
_HAULED_OUT = 0.25  # of a stay on land: if so much of it is faulty, all of it is air
_SOUND, _FIRST_FAULT, _STEADY, _ERRATIC = range(4)


class Record(NamedTuple):
    """Values, tag after tag and in order of time. Two `places` are less than 1 apart if they may be in one eddy."""

    values: np.ndarray
    tag: np.ndarray
    days: np.ndarray
    places: np.ndarray
    on_land: np.ndarray

    def subset(self, which: np.ndarray) -> "Record":
        return Record(*(each[which] for each in self))

    @property
    def follows(self) -> np.ndarray:
        """Whether each value comes after another of the same tag."""
        return np.diff(self.tag, prepend=np.nan) == 0


def stuck_values(record: Record, is_at_limit: np.ndarray, least_days: float) -> np.ndarray:
    """Runs of equal values that are far too long for how often these data repeat, as a coarse sensor's do."""
    repeats = record.follows & (np.diff(record.values, prepend=np.nan) == 0) & ~is_at_limit
    run = np.cumsum(~repeats)
    chance = (repeats.sum() / max(record.follows.sum(), 1)) ** np.bincount(run, repeats)
    days = np.bincount(run, repeats * np.diff(record.days, prepend=0))
    return ((chance < _NO_ACCIDENT) & (days > least_days))[run]


@dataclass(frozen=True, eq=False)
class Witnesses:
    """The values that can confirm another tag's. Two tags on land agree about the air."""

    record: Record

    def agreeing(self, suspects: Record, tolerance: float) -> np.ndarray:
        """For each suspect, the share of the nearest values of other tags that are like it."""
        shares = np.zeros(len(suspects.values))
        for number, (value, tag, _, place, _) in enumerate(zip(*suspects, strict=True)):
            near = np.array(self._tree.query_ball_point(place, 1.0), int)
            near = near[(self.record.tag[near] != tag) & ~self.record.on_land[near]]
            nearest = near[np.argsort(np.linalg.norm(self.record.places[near] - place, axis=1))[:_WITNESSES]]
            shares[number] = np.sum(np.abs(self.record.values[nearest] - value) < tolerance) / _WITNESSES
        return shares

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.record.places)


def fault_chances(record: Record, anomalies: np.ndarray, sd: float, witnesses: Witnesses) -> np.ndarray:
    """For each value, given its anomaly from the trend. `sd` is that of the sound values' anomalies."""
    standard = anomalies / sd
    transitions = _transitions(record, standard)
    suspects = np.flatnonzero(_smoothed(transitions)[:, _SOUND] < 1 - _SUSPECT)
    by_chance = np.diff(np.searchsorted(np.sort(standard), standard[suspects, None] + [-1.0, 1.0]))[:, 0]
    agreement = witnesses.agreeing(record.subset(suspects), sd) * len(standard) / np.maximum(by_chance, 1)
    transitions[suspects, :, _SOUND] *= np.maximum(agreement, 1)[:, None]
    chances = _smoothed(transitions)
    # Only back to ordinary water, or else an erratic run would pass for spikes.
    is_back = record.follows & (np.abs(standard) < _LEAST_GROSS)
    for _ in range(_ROUNDS):
        spikes = chances[:, _FIRST_FAULT] * np.roll(chances[:, _SOUND], -1)
        weighted = transitions.copy()
        weighted[is_back, _FIRST_FAULT, _SOUND] *= np.roll(_proneness(record, spikes), 1)[is_back]
        chances = _smoothed(weighted)
    return _by_stays_on_land(record, 1 - chances[:, _SOUND])


def _by_stays_on_land(record: Record, chances: np.ndarray) -> np.ndarray:
    """The air is often as cool as the sea at night, so a stay is judged as a whole."""
    stay = np.cumsum(~(record.follows & record.on_land & np.roll(record.on_land, 1))) - 1
    is_air = np.bincount(stay, chances > _EVEN) > _HAULED_OUT * np.bincount(stay)
    return np.where(record.on_land & is_air[stay], 1.0, chances)


def _proneness(record: Record, spikes: np.ndarray) -> np.ndarray:
    """How much more often than usual each value's tag has a spike, by its other values and a gamma prior."""
    tag = np.cumsum(~record.follows)
    found = np.bincount(tag, spikes)[tag] - spikes
    return (_PRONENESS_SHAPE + found) / (_PRONENESS_SHAPE + _AFRESH * _FAULTY * _EVEN * np.bincount(tag)[tag])


def _transitions(record: Record, anomalies: np.ndarray) -> np.ndarray:
    """(values, from, to): the chance of each change of state, times the density of the anomaly after it."""
    anomalies = anomalies.clip(-1e12, 1e12)
    follows = record.follows
    steps = np.diff(anomalies, prepend=0)
    scale = _step_scales(np.abs(steps), follows, record.on_land)
    stays_close = _student(steps, scale, 4)
    water = _student(anomalies, np.sqrt(3 / 5), 5)  # whose variance is 1
    is_gross = anomalies**6 / (anomalies**6 + _LEAST_GROSS**6)
    anything = is_gross * _student(anomalies, _ANYTHING, 1)

    intervals = np.diff(record.days, prepend=0) * follows
    usual = np.median(intervals[intervals > 0]) if intervals.any() else np.inf
    is_ashore = record.on_land | follows & np.roll(record.on_land, 1)
    afresh = np.where(is_ashore, _EVEN, np.clip(_AFRESH * intervals / usual, _AFRESH, _EVEN))
    faulty = np.where(record.on_land, _EVEN, _FAULTY)

    found = np.zeros((len(anomalies), 4, 4))
    found[:, _SOUND, _SOUND] = (1 - afresh) * stays_close + afresh * (1 - faulty) * water
    found[:, _SOUND, _FIRST_FAULT] = afresh * faulty * anything
    for run, step in ((_STEADY, stays_close), (_ERRATIC, _student(steps, 1 + scale, 4))):
        goes_on = (1 - afresh) * is_gross * step
        found[:, _FIRST_FAULT, run] = _EVEN / 2 * (goes_on + afresh * faulty * anything)
        found[:, run, run] = goes_on + afresh * (1 - _RECOVERY) * anything
        found[:, run, _SOUND] = afresh * _RECOVERY * water
    resumes = (1 - afresh) * _student(anomalies - np.roll(anomalies, 2), 2**0.5 * scale, 4) + afresh * water
    found[:, _FIRST_FAULT, _SOUND] = _EVEN * np.where(np.roll(follows, 1), resumes, water)
    found[~follows] = 0
    found[~follows, :, _SOUND] = water[~follows, None]
    found[~follows, :, _FIRST_FAULT] = (afresh * faulty * anything)[~follows, None]
    return found


def _step_scales(sizes: np.ndarray, follows: np.ndarray, on_land: np.ndarray) -> np.ndarray:
    """An animal on land crosses no fronts, so there large steps are not put down to rough water."""
    usual = max(np.median(sizes[follows]) if follows.any() else 1.0, _SMOOTHEST)
    # As a column, because SciPy 1.15's filter of one dimension writes past the end of a short array.
    local = np.clip(median_filter(sizes[:, None], (_STEPS, 1), mode="mirror")[:, 0], usual, _ROUGHEST)
    return np.where(on_land, usual, local)


def _student(x: np.ndarray, scale: np.ndarray | float, df: float) -> np.ndarray:
    return poch(df / 2, 0.5) / np.sqrt(df * np.pi) / scale * (1 + (x / scale) ** 2 / df) ** (-(df + 1) / 2)


@jit
def _smoothed(transitions: np.ndarray) -> np.ndarray:
    """(values, states): each state's probability given all the values, by the forward-backward algorithm."""
    count, states = transitions.shape[:2]
    forward, backward = np.zeros((count + 1, states)), np.zeros((count + 1, states))
    forward[0, 0] = 1.0
    for state in range(states):
        backward[count, state] = 1.0
    for k in range(count):
        ahead = behind = 0.0
        for i in range(states):
            for j in range(states):
                ahead += forward[k, i] * transitions[k, i, j]
                behind += transitions[count - 1 - k, i, j] * backward[count - k, j]
        for i in range(states):
            for j in range(states):
                forward[k + 1, j] += forward[k, i] * transitions[k, i, j] / ahead
                backward[count - 1 - k, i] += (
                    transitions[count - 1 - k, i, j] * backward[count - k, j] / behind
                )
    for k in range(count + 1):
        total = 0.0
        for i in range(states):
            total += forward[k, i] * backward[k, i]
        for i in range(states):
            forward[k, i] *= backward[k, i] / total
    return forward[1:]
