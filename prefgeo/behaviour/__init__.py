"""Behavioural states along tracks.

`fit` runs a hidden Markov model (`hmm`) or, for fixes with error, a switching walk (`switching`). They share the
chain of states (`markov_chain`), the search (`state_model`) and most of their results (`behaviour_fit`).
`fit_centres` is a Bayesian model of its own, in `centres`.
"""

from prefgeo.behaviour.centres import CentresFit, fit_centres
from prefgeo.behaviour.fit_states import fit
from prefgeo.behaviour.hmm import HiddenMarkovFit
from prefgeo.behaviour.switching import SwitchingModel, SwitchingWalkFit

__all__ = ["CentresFit", "HiddenMarkovFit", "SwitchingModel", "SwitchingWalkFit", "fit", "fit_centres"]
