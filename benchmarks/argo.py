"""The whole ocean from Argo floats: python benchmarks/argo.py FOLDER

GPBoost's predictions are kept in the folder, with the figures.
"""

import numpy as np
from cases import unseen_floats
from common import folder_argument, quietly, show
from peers import RIVALS, cached_predictions, predict_folds, scores_of
from threadpoolctl import threadpool_limits

import prefgeo as pg

if __name__ == "__main__":
    folder = folder_argument(__doc__)
    quietly()
    case, fits = unseen_floats("Argo, global", None), []

    def predictor(**options):
        def predict(tracks, places, *, observation):
            fits.append(pg.fit(tracks, **options))
            assert fits[-1].converged
            found = fits[-1].predict(places, observation=observation)
            return found["estimate"].values, found["sd"].values

        return predict

    with threadpool_limits(1):
        found = {"prefgeo": predict_folds(case, predictor())}
        fits[0].plot().savefig(folder / "global.png")
        fits[0].plot(fits[0].predict(bbox=(-180, -80, 180, -35))).savefig(folder / "south.png")
        fits[0].plot_local_parameters().savefig(folder / "local.png")
        found["prefgeo, stationary=True"] = predict_folds(case, predictor(stationary=True))
        found |= {name: cached_predictions(case, name, folder) for name in RIVALS if "kriging" not in name}
    table = {
        name: scores_of(rows)
        | {"50% coverage": np.mean(abs(rows["truth"] - rows["estimate"]) < 0.6745 * rows["sd"])}
        for name, rows in found.items()
    }
    show(case.name, table)
