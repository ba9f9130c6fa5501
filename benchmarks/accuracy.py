"""The default map beside its rivals, on every case: python benchmarks/accuracy.py FOLDER

The rivals' predictions are kept in the folder, and are not computed again.
"""

import pandas as pd
from cases import Case, held_out_cases, tuning_cases
from common import folder_argument, quietly, show
from peers import RIVALS, Prediction, cached_predictions, predict_folds, scores_of
from threadpoolctl import threadpool_limits

import prefgeo as pg

OURS = {
    "prefgeo": {},
    "prefgeo, sampler=None": {"sampler": None},
    "Frozen fields, no atlas": {"field": "frozen", "trend": "latitude+longitude+seasonal"},
}


def own_scores(case: Case, options: dict) -> dict[str, float]:
    def predict(tracks: pg.Tracks, places: pd.DataFrame, *, observation: bool) -> Prediction:
        walk = {"sampler": None} if case.stations else {}
        fit = pg.fit(tracks, **options | walk)
        assert fit.converged, case.name
        found = fit.predict(places, observation=observation)
        return found["estimate"].values, found["sd"].values

    return scores_of(predict_folds(case, predict))


if __name__ == "__main__":
    folder = folder_argument(__doc__)
    quietly()
    for case in tuning_cases() + held_out_cases():
        with threadpool_limits(1):
            rows = {name: own_scores(case, options) for name, options in OURS.items()}
            show(
                case.name,
                rows | {rival: scores_of(cached_predictions(case, rival, folder)) for rival in RIVALS},
            )
