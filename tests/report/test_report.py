"""The report, as a colleague sees it in headless Chromium."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

import prefgeo as pg
from prefgeo.cli import main

NAMES = [
    "<script>",
    "</script><script>document.title='broken'</script>",
    "<img src=x onerror=alert(1)> $a$ <!--",
]
DATES = ["2024-01-04", "2024-01-11", "2024-01-18"]


@pytest.fixture(scope="module")
def rows():
    rows = pg.simulate_seals(seed=0, animals=3, fixes=70).tracks.to_frame()
    rows["value"] += np.arange(len(rows)) % 70 / 40 + 9 * (rows.index == 100)
    rows["track"] = rows["track"].map(dict(zip(rows["track"].unique(), NAMES, strict=True)))
    return pd.concat([rows, rows[:2]]).rename(columns={"value": "temperature"})


@pytest.fixture(scope="module")
def fit(rows):
    return pg.fit(rows, sampler=None)


@pytest.fixture
def opened(browser, tmp_path):
    def show(fit, prediction=None, **options):
        fit.report(tmp_path / "map.html", prediction, **options)
        browser.get((tmp_path / "map.html").as_uri())
        return browser

    yield show
    assert browser.get_log("browser") == []


def hover(page, across, down, panel=0):
    """At these shares of a panel's width and height. Gives the words that then show."""
    canvas = page.find_elements(By.CSS_SELECTOR, "canvas.map")[panel]
    x, y = (across - 0.5) * canvas.size["width"], (down - 0.5) * canvas.size["height"]
    ActionChains(page, duration=0).move_to_element_with_offset(canvas, round(x), round(y)).perform()
    return page.find_element(By.ID, "readout").text


def assert_reads(words, maps):
    """The place, the estimate and the sd in the words are those of a cell of the map."""
    lon, east, lat, north = re.match(r"([\d.]+)°(.), ([\d.]+)°(.)", words).groups()
    lon, lat = float(lon) * (1 if east == "E" else -1), float(lat) * (1 if north == "N" else -1)
    cell = maps.sel(lon=lon, lat=lat, method="nearest", tolerance=1e-4)
    estimate, sd = map(float, re.search(r": (-?[\d.]+).*deviation ([\d.]+)", words).groups())
    assert [estimate, sd] == pytest.approx([float(cell["estimate"]), float(cell["sd"])], abs=0.06 * sd)
    return lon, lat


def pixels(page):
    return page.execute_script("return document.querySelector('canvas.map').toDataURL()")


def test_the_slider_changes_the_date_and_hovering_reads_the_map(opened, fit):
    maps = fit.predict(time=DATES, bbox=(71, -52, 75, -48), resolution=0.25)
    page = opened(fit, maps)
    slider, before = page.find_element(By.ID, "date"), pixels(page)
    assert page.find_element(By.CSS_SELECTOR, "#date + output").text == "11 January 2024"
    assert assert_reads(hover(page, 0.25, 0.25), maps.isel(time=1)) == (72, -49)
    slider.send_keys(Keys.ARROW_RIGHT)
    assert page.find_element(By.CSS_SELECTOR, "#date + output").text == "18 January 2024"
    assert assert_reads(hover(page, 0.75, 0.5, panel=1), maps.isel(time=2)) == (74, -50)
    assert pixels(page) != before and not page.find_element(By.ID, "depth").is_displayed()


def test_names_stay_text_and_nothing_is_fetched(opened, fit):
    page = opened(fit, title=NAMES[1])
    assert page.title == NAMES[1] == page.find_element(By.TAG_NAME, "h1").text
    assert set(NAMES) <= {cell.text for cell in page.find_elements(By.TAG_NAME, "th")}
    assert len(page.find_elements(By.TAG_NAME, "script")) == 2 and not page.find_elements(By.TAG_NAME, "img")
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    content = json.loads(page.find_element(By.ID, "content").get_attribute("textContent"))
    fixes, (width, height) = content["fixes"], content["size"]
    for animal, name in enumerate(fixes["names"]):
        last = np.flatnonzero(np.equal(fixes["animal"], animal))[-1]
        assert f"Track {name}, 2024-01-" in hover(page, fixes["x"][last] / width, fixes["y"][last] / height)
    assert sorted(fixes["names"]) == sorted(NAMES) and len(content["dates"]) == 12


def test_the_page_says_what_was_dropped_and_done(opened, fit):
    page = opened(fit, fit.predict(resolution=0.5))
    sections = [section.text for section in page.find_elements(By.TAG_NAME, "section")]
    _, data, parameters, checks, methods, credit = sections
    assert "2 exact duplicates" in data and "far from the values near it" in data
    assert all(name in parameters for name in fit.parameters.index) and "convergence" in checks
    assert "as in kriging" in methods and "Vecchia, A. V. (1988)" in methods and "Dinsdale" not in methods
    assert "NOAA" in credit and not page.find_element(By.ID, "date").is_displayed()


def test_a_fit_that_did_not_converge_says_so_first(opened, fit):
    estimates = replace(fit.estimates, problem="the search stalled")
    failed = replace(fit, posterior=replace(fit.posterior, estimates=estimates))
    warning = opened(failed, fit.predict(resolution=0.5)).find_element(By.CSS_SELECTOR, "h1 + .warning")
    assert warning.text.startswith("THE FIT DID NOT CONVERGE") and "the search stalled" in warning.text


def test_depths_and_variables_each_have_a_control(opened, rows):
    top = rows.assign(pressure=10, salinity=34 - rows["temperature"] / 20)
    deep = top.assign(pressure=100, temperature=top["temperature"] ** 0.5, salinity=top["salinity"] ** 1.01)
    casts = pg.read(pd.concat([top[:60], deep[:60]]), depth=[10, 100], variable=["temperature", "salinity"])
    fit = pg.fit(casts, sampler=None)
    maps = fit.predict(time=DATES, bbox=(71, -51, 73, -49), resolution=0.5)
    page = opened(fit, maps)
    page.find_element(By.ID, "depth").send_keys(Keys.END)
    Select(page.find_element(By.ID, "variable")).select_by_visible_text("salinity")
    assert page.find_element(By.CSS_SELECTOR, "#depth + output").text == "100 dbar"
    shown = maps.sel(depth=100).isel(time=1).rename(salinity="estimate", salinity_sd="sd")
    assert_reads(hover(page, 0.5, 0.5), shown)
    assert "co-kriging" in page.find_element(By.TAG_NAME, "body").text


@pytest.mark.parametrize(
    ("lat", "pointer", "place"),
    [(np.arange(-80.0, -49), (0.75, 0.5), (90, -69)), (np.arange(60.0, -61, -1), (0.75, 0.25), (90, 30))],
    ids=["polar", "global"],
)
def test_the_pointer_finds_its_cell_on_wide_maps(opened, fit, lat, pointer, place):
    lon = np.arange(-180.0, 180, 2)
    estimate = xr.DataArray(lat[:, None] + np.sin(np.radians(lon)), {"lat": lat, "lon": lon})
    maps = xr.Dataset({"estimate": estimate, "sd": xr.full_like(estimate, 0.1)})
    assert assert_reads(hover(opened(fit, maps), *pointer), maps) == pytest.approx(place, abs=1)


def test_the_command_writes_it(browser, square, tmp_path):
    square.tracks.to_csv(tmp_path / "tracks.csv")
    model = ["--field", "matern", "--trend", "constant", "--no-track-error", "--max-edge", "12"]
    result = CliRunner().invoke(
        main, ["map", str(tmp_path / "tracks.csv"), *model, "--report", tmp_path / "a.html"]
    )
    browser.get((tmp_path / "a.html").as_uri())
    assert result.exit_code == 0 and re.match(r"x \S+, y \S+: \d", hover(browser, 0.5, 0.5))
    assert "tracks.csv" in browser.page_source and str(tmp_path) not in browser.page_source


def test_what_cannot_be_shown_is_refused(fit, tmp_path):
    with pytest.raises(pg.InputError, match=r"End the name .* with \.html"):
        fit.report(tmp_path / "map.pdf")
    with pytest.raises(pg.InputError, match="maps on a grid"):
        fit.report(tmp_path / "map.html", fit.predict(fit.tracks.to_frame()))
    assert not list(tmp_path.iterdir())
