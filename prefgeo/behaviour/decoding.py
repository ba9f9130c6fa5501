"""What every fit that gives each fix a state offers."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prefgeo.inference import Result
from prefgeo.plot import plot_states
from prefgeo.tracks import Tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StateDecoding(Result):
    """A fit that gives each fix of `tracks` a probability of each of `states`."""

    tracks: Tracks
    states: list[str]

    @abstractmethod
    def _probabilities(self) -> np.ndarray: ...

    def _decoded(self) -> np.ndarray:
        return self._probabilities().argmax(axis=1)

    def probabilities(self) -> pd.DataFrame:
        """Each state's probability at each fix, given all the data.

        Returns
        -------
        pd.DataFrame
            A row for each fix, and a column for each state.
        """
        return pd.DataFrame(self._probabilities(), columns=pd.Index(self.states, name="state"), copy=True)

    def to_frame(self) -> pd.DataFrame:
        """The tracks' rows, with their states.

        Returns
        -------
        pd.DataFrame
            The decoded `state`, and each state's `probability[...]`. A column of the tracks that has one of these
            names is kept, with `_input` added.
        """
        ours = self.probabilities().rename(columns="probability[{}]".format).rename_axis(columns=None)
        ours.insert(0, "state", pd.Categorical.from_codes(self._decoded(), self.states))
        return self.tracks.to_frame().rename(columns={name: f"{name}_input" for name in ours}).join(ours)

    def plot(self) -> "Figure":
        """Draw the tracks coloured by state, and the states' probabilities along them.

        Returns
        -------
        Figure
            A map, and a strip for each of the first eight tracks.
        """
        tracks = self._plotted_tracks()
        fixes = tracks.to_frame().filter(["track", "time", *(["lon", "lat"] if tracks.projection else "xy")])
        fixes = fixes.assign(segment=tracks.segment, state=self._decoded())
        return plot_states(fixes, self.probabilities(), centres=self._plotted_centres())

    def _sources(self) -> Sequence[Path]:
        return self.tracks.sources

    def _plotted_tracks(self) -> Tracks:
        return self.tracks

    def _plotted_centres(self) -> pd.DataFrame | None:
        return None
