"""One chain: its start, its search for the centres, its tuning and its sweep."""

from copy import deepcopy

import numpy as np

from prefgeo.behaviour.centres.parameter_layout import ParameterLayout
from prefgeo.behaviour.centres.parameter_updates import TARGET_ACCEPTANCE, Tuning, update_parameters
from prefgeo.behaviour.centres.position_updates import Coupling, couple, fixes_nll, update_positions
from prefgeo.behaviour.centres.stretching import stretch
from prefgeo.behaviour.centres.walk_density import (
    COLUMNS,
    INTERCEPT,
    MEMORY,
    NEAR_DISTANCE,
    QUADRATIC,
    SCALE,
    SLOPE,
    Path,
    WalkState,
    X,
    Y,
    draw_states,
    forward,
    reference_density,
    refresh_all,
)


class ReversibleJumpChain:
    """The present state of a chain: the `walk`, the `path`, the `states` along it and the `errors`' parameters."""

    def __init__(self, layout: ParameterLayout, prior_only: bool, rng: np.random.Generator) -> None:
        self.layout = layout
        self.prior = layout.prior
        self.rng = rng
        regular = layout.regular
        self.path = regular.path(rng)
        if prior_only:
            self.path.log_length[:] = self.path.bearing[:] = np.nan
        self.latent = regular.errors is not None and not prior_only
        self.errors = np.array([p.to_working(p.start) for p in layout.errors], float)
        self._error_proposal_sd = np.full(len(self.errors), 0.2)
        states = len(layout.labels)
        places = len(self.path.place)
        self.coupling = Coupling(
            np.zeros(places), np.zeros(places), np.full((2, places), 0.1 * regular.lengths.mean())
        )
        log_lengths = np.log(regular.lengths[regular.lengths > 0])
        table = (states, COLUMNS)
        by_step = (states, places)
        switch = (
            0.2 / states + 0.8 * np.eye(states) if layout.markov else np.full((states, states), 1 / states)
        )
        self.walk = WalkState(
            layout.centres,
            layout.held.copy(),
            layout.prior.inclusion > 0,
            switch,
            np.full(states, 1 / states),
            np.full(by_step, np.inf),
            np.zeros(by_step),
            np.zeros(by_step),
            np.zeros(by_step),
            np.zeros((places, states)),
            np.array([1.0, log_lengths.mean(), 0.6 * log_lengths.std() + 0.1]),
        )
        self.tuning = Tuning(
            np.empty(table), np.tile(np.eye(COLUMNS), (states, 1, 1)), np.zeros(table), np.ones(table)
        )
        # Explorers start from the slow end to the fast, so that no kind of movement is left for a centre to take up.
        shares = np.append(np.zeros(layout.centres), np.linspace(0.9, 0.2, states - layout.centres))
        for state in range(states):
            earlier = self.walk.theta[:state, X] + 1j * self.walk.theta[:state, Y]
            self._restart(state, shares[state], earlier, greedy=True)

    def warm_up(self, length: int) -> None:
        """Settle the positions, search for the centres, learn the proposals in the largest model, and then jump."""
        # At first a centre's state must head for its centre. Left free, it soon turns into one more explorer.
        self.prior = self.layout.prior._replace(free=self.layout.prior.free.copy())
        self.prior.free[: self.layout.centres, INTERCEPT:] = False
        for _ in range(length // 10):
            self.sweep(0.2, jumps=False)
        self._try_restarts(length // 25)
        self.prior = self.layout.prior
        pilot = []
        for i in range(4 * length // 10):
            if self.latent and i % 100 == 0:
                couple(self.path, self.layout.regular.observed_fixes(self.errors)[0], self.coupling)
            self.sweep(0.1, jumps=False)
            pilot.append(self.walk.theta.copy())
        if len(pilot) > 20:
            self._tune_proposals(np.array(pilot[len(pilot) // 3 :]))
        for i in range(length // 2):
            self.sweep(0.2 / (1 + i / 10) ** 0.6)

    def sweep(self, learning: float, *, jumps: bool = True, positions: bool = True) -> float:
        """Update everything once, and return the log density of the steps' lengths and bearings.

        The states are summed out of the parameters' updates, so they are drawn afresh before anything uses them.
        """
        walk = self.walk
        path = self.path
        rng = self.rng
        likelihood = update_parameters(walk, path, self.prior, self.tuning, learning, jumps, rng)
        likelihood += _log_jacobian(path, self.layout.regular.radius)
        self.states = draw_states(walk, path, rng.random(len(path.place)))
        self._update_switching()
        if self.latent and positions:
            seen = self.layout.regular.observed_fixes(self.errors)[0]
            update_positions(walk, path, self.states, seen, self.coupling, learning, rng)
            if len(walk.theta) > walk.centres:
                stretch(walk, path, self.states, seen, self.prior, rng)
        if positions:
            self._update_errors(learning)
        return likelihood

    def tempered_density(self, power: float) -> float:
        """The log density of the path at this power, with the states summed out."""
        walk = self.walk._replace(heat=np.append(power, self.walk.heat[1:]))
        refresh_all(walk, self.path)
        reference = np.nansum(reference_density(walk.heat, self.path.log_length)) if self.latent else 0.0
        return forward(walk, self.path) + (1 - power) * reference

    def _update_switching(self) -> None:
        walk = self.walk
        count = len(self.walk.switch)
        if self.layout.markov:
            steps = np.flatnonzero(np.isfinite(self.path.log_length))
            pairs = np.bincount(count * self.states[steps] + self.states[steps + 1], minlength=count**2)
            walk.switch[:] = [self.rng.dirichlet(1 + row) for row in pairs.reshape(count, count)]
        else:
            stepping = self.states[
                np.isfinite(self.path.log_length) | np.isfinite(np.roll(self.path.log_length, 1))
            ]
            walk.switch[:] = walk.initial[:] = self.rng.dirichlet(1 + np.bincount(stepping, minlength=count))

    def _update_errors(self, learning: float) -> None:
        def nll(theta: np.ndarray) -> float:
            seen, log_scales = self.layout.regular.observed_fixes(theta)
            return fixes_nll(seen, self.path.place, 0, len(seen.place)) + log_scales

        current = nll(self.errors) if self.latent else 0.0
        for j, p in enumerate(self.layout.errors):
            if p.fixed:
                continue
            trial = self.errors.copy()
            mean, sd = (0, np.inf) if p.prior is None else p.prior
            lower, upper = p.working_bounds
            trial[j] += self._error_proposal_sd[j] * self.rng.normal()
            proposed = np.inf
            if lower < trial[j] < upper:
                proposed = nll(trial) if self.latent else 0.0
            penalty = 0.5 * ((trial[j] - mean) ** 2 - (self.errors[j] - mean) ** 2) / sd**2
            if accepted := proposed + penalty - current < self.rng.exponential():
                self.errors = trial
                current = proposed
            self._error_proposal_sd[j] *= np.exp(learning * (accepted - TARGET_ACCEPTANCE))

    def _restart(self, state: int, share: float, others: np.ndarray, *, greedy: bool) -> None:
        """Restart a state.

        An explorer takes the speed at quantile `share`, and a centre a much revisited place far from `others`.
        """
        layout = self.layout
        regular = self.layout.regular
        row = np.zeros(COLUMNS)
        own, slow, fast = np.log(np.quantile(regular.lengths[regular.lengths > 0], [share, 0.4, 0.85]))
        if state >= layout.centres:
            row[SCALE] = own
            row[MEMORY] = 0.8 * share
        else:
            row[:SLOPE] = fast, 0.5, slow, 0.0, layout.prior.mean[NEAR_DISTANCE], 1.0
            places, visits = regular.revisits
            weight = visits * np.abs(places[:, None] - others).min(axis=1, initial=1.0) ** 2 + 1e-12
            place = places[weight.argmax()] if greedy else self.rng.choice(places, p=weight / weight.sum())
            place = place if layout.places is None else layout.places[state]
            row[X] = place.real
            row[Y] = place.imag
        inside = np.clip(row, layout.prior.lower, layout.prior.upper)
        self.walk.theta[state] = np.where(layout.prior.free[state], inside, layout.held[state])
        self.tuning.proposal_sd[state] = [0.2] * X + [regular.lengths.mean()] * 2

    def _try_restarts(self, length: int) -> None:
        """Restart each state in turn on the present path, and keep a restart if a short run likes it better."""
        states = len(self.walk.theta)
        best = -np.inf
        kept = (self.walk, self.tuning)
        for attempt in range(6 * states if length > 3 else 0):
            self.walk, self.tuning = deepcopy(kept)
            if attempt:
                state = attempt % states
                switch = self.walk.switch
                others = [
                    row[X] + 1j * row[Y]
                    for i, row in enumerate(self.walk.theta[: self.layout.centres])
                    if i != state
                ]
                self._restart(state, self.rng.random(), np.array(others), greedy=False)
                switch[:, state] += 0.05
                switch[state, state] += self.layout.markov
                switch /= switch.sum(axis=1, keepdims=True)
            run = [self.sweep(0.3, jumps=False, positions=False) for _ in range(length)]
            if (score := float(np.mean(run[-length // 4 :]))) > best:
                best = score
                kept = (self.walk, self.tuning)
        self.walk, self.tuning = kept

    def _tune_proposals(self, pilot: np.ndarray) -> None:
        """Guess each term's value, and regress the intercept and slope on it, from draws in the largest model."""
        tuning = self.tuning
        free = self.layout.prior.free
        tuning.birth_mean[:] = pilot.mean(axis=0)
        tuning.birth_sd[:] = 1.5 * pilot.std(axis=0) + 1e-3
        for state in range(self.layout.centres):
            covariance = np.cov(pilot[:, state].T)
            for column in (SLOPE, QUADRATIC, MEMORY):
                for follower in range(INTERCEPT, min(column, QUADRATIC)):
                    if free[state, follower] and covariance[column, column] > 1e-12:
                        slope = covariance[follower, column] / covariance[column, column]
                        tuning.direction[state, column, follower] = slope


def _log_jacobian(path: Path, radius: float) -> float:
    """What turns the density of log lengths, over that of uniform bearings, into one of lengths and bearings."""
    return -float(np.sum(path.log_length[np.isfinite(path.bearing)] + np.log(2 * np.pi * radius)))
