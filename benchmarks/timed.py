"""The work that speed.py times. It runs under the release too, so it uses only that one's names."""

import json
import sys
import time
from collections.abc import Callable


def repeated(work: Callable, times: str) -> dict:
    """The seconds of each run, with the facts that the last one gives."""
    seconds = []
    for _ in range(int(times)):
        began = time.perf_counter()
        facts = work()
        seconds.append(time.perf_counter() - began)
    return {"seconds": seconds, **facts}


def command(*words: str) -> None:
    from prefgeo import cli

    sys.argv[1:] = words
    getattr(cli, "as_program", cli.main)()


def argos(path: str, times: str) -> dict:
    import prefgeo as pg

    tracks = pg.read(path)
    return repeated(lambda: {"fixes": len(tracks), "converged": pg.movement.fit(tracks).converged}, times)


def unseen(program: str, case: str, times: str) -> dict:
    """Fit and predict one fold."""
    import cases
    import peers

    import prefgeo as pg

    if case == "Argo":
        tracks, places = cases.unseen_floats(case, None).folds[0]
    else:
        tracks, places = cases.unseen_animals(case, pg.read(cases.KERGUELEN), cases.KERGUELEN).folds[0]

    def work() -> dict:
        if program == "GPBoost":
            found = peers.gpboost_with_atlas(tracks, places, threads=2)
        else:
            predicted = pg.fit(tracks).predict(places, observation=True)
            found = predicted["estimate"].values, predicted["sd"].values
        return peers.scores(places["truth"].to_numpy(), *found)

    return repeated(work, times)


def antarctic(path: str, figure: str) -> dict:
    from antarctic import errors

    import prefgeo as pg

    began = time.perf_counter()
    fit = pg.fit(pg.read(path))
    fitted = time.perf_counter()
    grid = fit.predict()
    fit.plot(grid).savefig(figure)
    seconds = {"Read and fit (s)": fitted - began, "Map (s)": time.perf_counter() - fitted}
    return {"Converged": fit.converged, **seconds, **errors(grid, fit.tracks)}


if __name__ == "__main__":
    if sys.argv[1] != "command":
        from common import quietly

        quietly()
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
