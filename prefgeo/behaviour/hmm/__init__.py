"""Hidden Markov models of steps and turns, for positions that are taken as exact."""

from prefgeo.behaviour.hmm.hidden_markov import HiddenMarkov
from prefgeo.behaviour.hmm.hidden_markov_fit import HiddenMarkovFit

__all__ = ["HiddenMarkov", "HiddenMarkovFit"]
