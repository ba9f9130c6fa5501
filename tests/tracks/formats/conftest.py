from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import prefgeo as pg


@pytest.fixture(scope="session")
def read_saved(tmp_path_factory):
    """Save text or a Dataset as a file whose name tells nothing, and read it."""
    path = tmp_path_factory.mktemp("formats") / "file.dat"

    def read(content, **options):
        if isinstance(content, str):
            path.write_bytes(content.encode())
        else:
            content.to_netcdf(path, engine="netcdf4")
        return pg.read(path, **options)

    return read


@pytest.fixture(scope="session")
def any_casts():
    """A strategy for one to four invented casts on different days. Some levels are bad, but never the ends."""

    @st.composite
    def cast(draw, day):
        inner = draw(st.lists(st.integers(3, 199), max_size=6, unique=True))
        depth = np.array([2, *sorted(inner), 200], float)
        temperature = np.array([draw(st.integers(-180, 3000)) / 100 for _ in depth])
        is_bad = np.array([False, *(draw(st.booleans()) for _ in inner), False])
        return SimpleNamespace(
            number=day,
            time=pd.Timestamp(1996 + 9 * day, 3, 13 + day)
            + pd.Timedelta(minutes=15 * draw(st.integers(0, 95))),
            lon=draw(st.integers(-1799, 1799)) / 10,
            lat=draw(st.integers(-800, 800).filter(bool)) / 10,
            levels=list(zip(depth, temperature, is_bad, strict=True)),
            at_50=np.interp(50, depth[~is_bad], temperature[~is_bad]),
        )

    return st.integers(1, 4).flatmap(lambda count: st.tuples(*map(cast, range(count))))


@pytest.fixture(scope="session")
def are_the_casts():
    """Assert that tracks have these casts' times and places, and their values at 50 dbar if they have any."""

    def check(tracks, casts, *, values=True):
        frame = tracks.to_frame().sort_values("time")
        assert frame["time"].dt.tz_convert(None).tolist() == [cast.time for cast in casts]
        np.testing.assert_allclose((frame["lon"] + 180) % 360 - 180, [cast.lon for cast in casts], atol=1e-4)
        np.testing.assert_allclose(frame["lat"], [cast.lat for cast in casts], atol=1e-4)
        assert tracks.variable == ("temperature" if values else None)
        if values:
            np.testing.assert_allclose(frame["value"], [cast.at_50 for cast in casts], atol=1e-5)
        return True

    return check
