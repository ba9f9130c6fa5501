"""The report, as a colleague sees it in headless Chromium. One command makes the fit and the page for nearly all."""

import base64
import io
import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.image import imread
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import prefgeo as pg
from prefgeo.cli import main
from prefgeo.mapping import Fit

NAMES = [
    "<script>",
    "</script><script>document.title='x'",
    "<img src=x onerror=alert(1)> $a$ <!--",
    *"abc",
]
BOX = ["66", "-62", "80", "-47"]
LAPTOP, PHONE, PAPER = (1366, 680), (390, 800), (718, 1000)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Casts at two depths. Each seventh is shallow, and one value is absurd."""
    folder = tmp_path_factory.mktemp("report")
    top = pg.simulate_seals(seed=0, animals=6, fixes=100, alpha=1500).tracks.to_frame()
    top["track"] = top["track"].map(dict(zip(top["track"].unique(), NAMES, strict=True)))
    deep = top.assign(depth=100, value=top["value"] / 2 + top["lon"] % 0.1)[top.index % 7 > 0]
    top = top.assign(depth=10, value=top["value"] + 9 * (top.index == 20))
    pd.concat([top, deep]).rename(columns={"value": "temperature"}).to_csv(folder / "casts.csv", index=False)
    files = {name: str(folder / name) for name in ("casts.csv", "map.nc", "map.html", "fit.nc")}
    outputs = ["-o", files["map.nc"], "--report", files["map.html"], "--save", files["fit.nc"]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("prefgeo.inference.cache_compilations", lambda: None)
        patch.setattr("prefgeo.mapping.output.report.maps._FURTHER_CELLS", 200)
        options = ["--depth", "10,100", "--bbox", *BOX, "--resolution", "0.25"]
        result = CliRunner().invoke(
            main, ["map", files["casts.csv"], *options, *outputs], catch_exceptions=False
        )
    assert result.exit_code == 0
    maps, fit = xr.load_dataset(files["map.nc"]), pg.load(files["fit.nc"])
    return SimpleNamespace(folder=folder, printed=result.stdout, maps=maps, fit=fit, top=top)


@pytest.fixture
def laptop(browser):
    screen(browser, LAPTOP)
    yield browser
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
    assert browser.get_log("browser") == []


@pytest.fixture
def page(laptop, made):
    return visit(laptop, made.folder / "map.html")


@pytest.fixture
def opened(laptop, tmp_path):
    def show(fit, prediction, **options):
        fit.report(tmp_path / "map.html", prediction, **options)
        return visit(laptop, tmp_path / "map.html")

    return show


def visit(browser, path):
    browser.get("about:blank")
    browser.get(path.as_uri())
    return browser


def screen(page, size):
    metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": size == PHONE}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    page.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": size == PHONE})


def one(page, selector):
    return page.find_element(By.CSS_SELECTOR, selector)


def texts(page, selector):
    return page.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def box(page, selector):
    return page.execute_script(
        "return document.querySelector(arguments[0]).getBoundingClientRect().toJSON()", selector
    )


def at_share(page, across, down):
    """A point of the screen, at these shares of the first map's width and height."""
    one(page, "nav a").click()
    area = box(page, ".map")
    return {"x": area["x"] + across * area["width"], "y": area["y"] + down * area["height"]}


def click(page, across, down):
    point = at_share(page, across, down)
    for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
        page.execute_cdp_cmd(
            "Input.dispatchMouseEvent", {"type": kind, "button": "left", "clickCount": 1, **point}
        )
    return one(page, "#readout").text


def typed(page, first, second):
    for name, text in (("#first", first), ("#second", f"{second}{Keys.ENTER}")):
        one(page, name).clear()
        one(page, name).send_keys(str(text))
    return one(page, "#readout").text


def place_in(words):
    lon, east, lat, north = re.search(r"([\d.]+)°([EW]), ([\d.]+)°([NS])", words).groups()
    return {"lon": float(lon) * (1 if east == "E" else -1), "lat": float(lat) * (1 if north == "N" else -1)}


def date_in(words):
    return pd.Timestamp(re.search(r"\d+ [A-Z]\w+ \d{4}", words)[0])


def assert_equal_as_printed(printed, numbers):
    """To half of the last digit, and a little for the page's two bytes a value."""
    for text, number in zip(printed, numbers, strict=True):
        assert float(text) == pytest.approx(float(number), abs=0.55 * 10.0 ** -len(text.partition(".")[2]))


def assert_reads(words, maps):
    """The estimate and the sd are those of the map at the place and the depth that the words name."""
    cell = maps.sel(place_in(words), method="nearest", tolerance=1e-4)
    cell = cell.sel(depth=float(re.search(r"(\d+) dbar", words)[1])) if "depth" in cell.dims else cell
    assert_equal_as_printed(
        re.search(r": (-?[\d.]+).*deviation ([\d.]+)", words).groups(), [cell.estimate, cell.sd]
    )
    return tuple(place_in(words).values())


def predicted(fit, words, **options):
    return fit.predict({name: [value] for name, value in place_in(words).items()}, **options)


def pixels(page):
    return page.execute_script("return document.querySelector('.map canvas').toDataURL()")


def points(page, kind):
    return len(re.findall("[ML]", one(page, f".map path.{kind}").get_attribute("d")))


def test_it_opens_on_the_map_that_was_written(page, made):
    maps = made.maps
    assert date_in(one(page, "#date + span").text) == maps["time"] and "main map" in one(page, "#about").text
    held = page.execute_script(
        "return [0, 1].map(depth => mainGrid.up.map(y => mainGrid.across.map(x => {"
        "const cell = reading({...currentView(), depth}, [x, y]); return [cell.estimate, cell.sd, cell.anomaly]})))"
    )
    np.testing.assert_allclose(
        np.array(held, float), np.stack([maps.estimate, maps.sd, maps.anomaly], -1), atol=2e-4
    )
    for depth in (Keys.HOME, Keys.END):
        one(page, "#depth").send_keys(depth)
        assert assert_reads(words := typed(page, 73.25, -50.25), maps) == (73.25, -50.25)
        assert date_in(words) == maps["time"]


def test_it_opens_with_the_sentences_that_the_command_prints(page, made):
    opening = " ".join(texts(page, "header p"))
    for words in (
        "temperature at 10 and 100 dbar",
        f"{abs(made.maps.lat.min().item()):g}°S to ",
        "from 6 animals (",
        "measured from 1 January 2024",
        "drawn toward colder water",
        "No tag stands out",
        f"{len(made.fit.outliers())} value",
        f"its {len(list(made.fit.check()))} checks",
    ):
        assert words in opening and words in " ".join(made.printed.split())
    assert "noise_sd" not in made.printed and "noise_sd" in made.fit.summary()
    for link, heading in zip(page.find_elements(By.CSS_SELECTOR, "nav a"), texts(page, "h2"), strict=True):
        link.click()
        assert texts(page, ":target h2") == [heading] and -1 <= box(page, ":target")["top"] < LAPTOP[1]


def test_a_place_stays_while_the_date_and_the_depth_change(page, made):
    words = click(page, 0.5, 0.45)
    place, mark, before = assert_reads(words, made.maps), box(page, ".chosen"), pixels(page)
    area = box(page, ".map")
    assert (mark["x"] + mark["width"] / 2 - area["x"]) / area["width"] == pytest.approx(0.5, abs=0.015)
    one(page, "#date").send_keys(Keys.ARROW_RIGHT)
    one(page, "#depth").send_keys(Keys.END)
    later = one(page, "#readout").text
    assert date_in(later) == date_in(one(page, "#date + span").text) > date_in(words) and "100 dbar" in later
    assert assert_reads(later, predicted(made.fit, later, time=date_in(later))) == pytest.approx(
        place, abs=0.6
    )
    assert box(page, ".chosen")["x"] == mark["x"] and pixels(page) != before
    assert re.search(r"one cell in \d each way", one(page, "#about").text)


def test_the_series_and_the_profile_have_their_intervals(page, made):
    typed(page, 73.25, -50.25)
    for chart, axis in (("#series", "time"), ("#profile", "depth")):
        labels, estimates, intervals = np.reshape(texts(page, f"{chart} td"), (-1, 3)).T
        options = {"time": list(map(date_in, labels)), "depth": 10} if axis == "time" else {}
        truth = predicted(made.fit, one(page, f"{chart} figcaption").text, **options).squeeze()
        lower, upper = zip(*(words.split(" to ") for words in intervals), strict=True)
        ends = [truth.estimate + side * 1.96 * truth.sd for side in (0, -1, 1)]
        assert_equal_as_printed([*estimates, *lower, *upper], np.ravel(ends))
        assert len(texts(page, f"{chart} .interval")) == len(labels) >= (10 if axis == "time" else 2)
        assert one(page, f"{chart} svg").is_displayed()


def test_the_keyboard_and_typed_coordinates_choose_a_place(page, made):
    assert assert_reads(typed(page, "73,1 e", "50.2°S"), made.maps) == (73, -50.25)
    ActionChains(page).key_down(Keys.SHIFT).send_keys(Keys.TAB * 2).key_up(Keys.SHIFT).perform()
    page.switch_to.active_element.send_keys(Keys.ARROW_RIGHT * 2, Keys.ARROW_UP)
    assert assert_reads(words := one(page, "#readout").text, made.maps) == (73.5, -50)
    assert one(page, "#first").get_attribute("value") == "73.5°E"
    for first, second, refusal in (
        (73, 50, "beyond the map"),
        ("", -50, "two numbers"),
        ("50S", "73E", "two"),
    ):
        assert typed(page, first, second) == words and refusal in one(page, "#refusal").text
    assert assert_reads(typed(page, 73 - 360, -50), made.maps) == (73, -50)


def test_the_anomaly_and_the_effect_of_the_preference(page, made):
    one(page, "#depth").send_keys(Keys.END)
    typed(page, 73.25, -50.25)
    seen = {pixels(page)}
    one(page, "[value=anomaly]").click()
    seen.add(pixels(page))
    anomaly = made.maps["anomaly"].sel(lon=73.25, lat=-50.25, depth=100)
    assert_equal_as_printed(re.findall(r"anomaly (\S+)", one(page, "#readout").text), [anomaly])
    one(page, "#date").send_keys(Keys.HOME)
    one(page, "[value=effect]").click()
    words = one(page, "#readout").text
    effect = made.fit.preference_effect({name: [value] for name, value in place_in(words).items()}, depth=100)
    assert_equal_as_printed(re.findall(r"by (\S+)", words), [effect["correction"].item()])
    assert (
        effect["correction"] != 0 and date_in(words) == made.maps["time"] and len(seen | {pixels(page)}) == 3
    )


def test_the_effect_at_one_level_is_that_of_the_fit(opened, made):
    fit = Fit(made.fit.model, made.fit.posterior)
    grid = {"lon": [72.0, 73, 74], "lat": [-51.0, -50]}
    page = opened(fit, fit.predict(grid, time=["2024-01-05", "2024-01-10", "2024-01-15"]), extend=True)
    one(page, "[value=effect]").click()
    effect = fit.preference_effect(grid, time="2024-01-10")["correction"].sel(lon=73, lat=-51)
    assert_equal_as_printed(re.findall(r"by (\S+)", typed(page, 73, -51)), [effect])
    assert abs(effect) > 1e-3 and not one(page, "#depth").is_displayed()


def test_tracks_follow_the_depth_and_the_date_and_rejected_values_are_marked(page, made):
    rejected = made.fit.outliers()["depth"]
    for key, level in zip((Keys.END, Keys.HOME), made.fit.levels[::-1], strict=True):
        one(page, "#depth").send_keys(key)
        tracks = (level or made.fit).tracks
        days = tracks.days[np.isfinite(tracks.values)] - tracks.days_of([made.maps["time"].values[()]])
        assert points(page, "far") == len(days) > points(page, "near") == np.sum(abs(days) <= 10)
        assert points(page, "now") + points(page, "earlier") == np.sum(rejected == tracks.depth)
    bad, lon, lat = made.top.loc[20], made.maps["lon"].values, made.maps["lat"].values
    click(page, (bad["lon"] - lon[0]) / np.ptp(lon), (lat[-1] - bad["lat"]) / np.ptp(lat))
    assert (
        f"Track {NAMES[0]}, {bad['time']:%Y-%m-%d}: {bad['value']:.5g} was rejected"
        in one(page, "#pointer").text
    )


def test_the_colour_bar_is_in_view_with_the_map_and_shows_when_it_clips(opened, made):
    maps = made.maps.sel(depth=10)
    for peak, ends in ((None, []), (99, ["99"])):
        estimate = xr.zeros_like(maps["estimate"]).fillna(0) + (maps["lat"] > maps["lat"].median())
        estimate[0, 0] = peak or 0
        page = opened(made.fit, maps.assign(estimate=estimate, poorly_informed=estimate < 0))
        assert texts(page, "figure:first-child .beyond") == ends
    assert box(page, ".bar")["bottom"] <= box(page, ".map")["top"] < LAPTOP[1]
    click(page, 0.5, 0.5)
    assert box(page, ".controls")["top"] >= 0 and box(page, ".map")["bottom"] <= box(page, "#readout")["top"]
    assert box(page, "#readout")["bottom"] <= LAPTOP[1]


def test_after_back_the_controls_the_map_and_the_readout_agree(page, made):
    def state():
        sliders = [one(page, name).get_attribute("value") for name in ("#date", "#depth", "#first")]
        return sliders, texts(page, "#readout, .controls span, figcaption"), pixels(page)

    page.execute_script(
        "addEventListener('unload', () => {})"
    )  # so the page is loaded anew, and not kept alive
    click(page, 0.5, 0.45)
    one(page, "#date").send_keys(Keys.HOME)
    one(page, "#depth").send_keys(Keys.END)
    before = state()
    page.get("about:blank")
    page.back()
    assert state() == before and before[0][:2] == ["0", "1"]
    page.back()  # to before the link to the map was followed
    assert state() == before
    words = one(page, "#readout").text
    assert_reads(words, predicted(made.fit, words, time=date_in(words)))


def test_on_a_phone_a_tap_chooses_and_the_labels_and_checks_can_be_read(page, made):
    screen(page, PHONE)
    touch = at_share(page, 0.5, 0.45)
    for kind, touches in (("touchStart", [touch]), ("touchEnd", [])):
        page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    WebDriverWait(page, 5, 0.05).until(lambda page: one(page, ".chosen").is_displayed())
    assert_reads(one(page, "#readout").text, made.maps)
    assert page.execute_script("return [innerWidth, document.documentElement.scrollWidth]") == [PHONE[0]] * 2
    areas = page.execute_script(
        "return [...document.querySelectorAll('svg text:not([transform]), .bar span, .checks li, .controls span')]"
        ".map(each => each.getBoundingClientRect().toJSON())"
    )
    assert len(areas) > 40 and all(
        a["height"] >= 12 and 0 <= a["left"] < a["right"] <= PHONE[0] for a in areas
    )
    assert len(texts(page, ".checks strong")) == len(list(made.fit.check()))


def test_printing_cuts_nothing_off(page):
    click(page, 0.5, 0.45)
    screen(page, PAPER)
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    cut = page.execute_script(
        "return [...document.querySelectorAll('main *:not(svg *)')].filter(each =>"
        "each.getBoundingClientRect().right > document.body.getBoundingClientRect().right + 1 ||"
        "getComputedStyle(each).overflowX === 'auto').map(each => each.outerHTML.slice(0, 80))"
    )
    assert cut == [] and all(
        one(page, part).is_displayed() for part in (".map", ".bar", "#readout", "#series")
    )
    assert date_in(one(page, "figcaption").text) and not one(page, "#date").is_displayed()


def test_a_screen_reader_has_words_for_the_sliders_and_the_maps(page):
    one(page, "#depth").send_keys(Keys.END)
    click(page, 0.5, 0.45)
    sliders = [one(page, name) for name in ("#date", "#depth")]
    assert [each.accessible_name for each in sliders] == ["Date", "Depth"]
    assert [each.get_attribute("aria-valuetext") for each in sliders] == texts(page, ".controls span")
    names = [each.accessible_name for each in page.find_elements(By.CSS_SELECTOR, ".map, .charts svg")]
    starts = ["Estimate of temperature at 100 dbar", "Standard deviation", "Time series at", "Profile at"]
    assert all(map(str.startswith, names, starts)) and len(names) == 4 and "Colours from" in names[0]
    assert one(page, "#readout").aria_role == "status"


def test_the_counts_add_up_and_the_methods_and_parameters_are_whole(page, made):
    facts = dict(zip(*(texts(page, f"#data table:first-child {cell}") for cell in ("th", "td")), strict=True))
    is_kept = made.top["lon"].between(66, 80) & made.top["lat"].between(-62, -47)
    kept, shallow = is_kept.sum(), (is_kept & (made.top.index % 7 == 0)).sum()
    assert (
        facts["Rows read"] == "600"
        and facts["Dropped"] == f"{600 - kept} outside bbox"
        and 0 < shallow < 600 // 7
    )
    assert facts["Ignored"] == f"{shallow} profiles with no good level around 100 dbar"
    assert f"{kept - shallow} values of temperature at 100 dbar" in facts["Values"]
    rejected = (made.fit.outliers()["depth"] == 10).sum()
    assert re.search(
        rf"outliers, temperature at 10 dbar.*; {rejected} values? \w+ rejected", one(page, "#checks").text
    )
    methods = one(page, "#methods").text
    for words in (
        pg.__version__,
        "casts.csv",
        "1 January 2024",
        "°S to ",
        "10 and 100 dbar",
        "atlas was NOAA",
    ):
        assert words in methods
    assert "credit for the data is missing" in methods and "Vecchia, A. V. (1988)" in methods
    cells = np.array(texts(page, "#model-and-parameters :is(th, td)"))
    for start, depth in zip(np.flatnonzero(cells == "noise_sd"), (10, 100), strict=True):
        row = made.fit.parameters.loc[f"temperature at {depth} dbar: noise_sd"]
        assert cells[start + 1 : start + 5].astype(float) == pytest.approx(row[:4].tolist(), rel=1e-3)
        assert cells[start + 5] == "°C"
    assert str(made.folder) not in page.page_source


def test_names_stay_text_and_nothing_is_fetched(opened, made):
    page = opened(made.fit, made.maps, title=NAMES[1])
    assert page.title == NAMES[1] == one(page, "h1").text and set(NAMES) <= set(texts(page, "th"))
    assert len(texts(page, "script")) == 2 and not texts(page, "img")
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert set(json.loads(texts(page, "#content")[0])["variables"][0]["levels"][0]["fixes"]["names"]) == set(
        NAMES
    )


def test_with_no_scripts_the_same_map_shows(page, made):
    def colours(picture):
        return imread(io.BytesIO(base64.b64decode(picture.partition(",")[2])))[..., :3]

    drawn = colours(pixels(page))
    page.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    page.refresh()
    assert one(page, ".map img").is_displayed() and not one(page, "#date").is_displayed()
    assert np.median(abs(colours(one(page, ".map img").get_attribute("src")) - drawn)) < 0.02


def test_a_fit_that_did_not_converge_says_so_first(opened, made):
    posterior = made.fit.posterior
    estimates = replace(posterior.estimates, problem="the search stalled")
    failed = replace(made.fit, posterior=replace(posterior, estimates=estimates))
    warning = one(opened(failed, made.maps), "h1 + .warning")
    assert warning.text.startswith("THE FIT DID NOT CONVERGE") and "the search stalled" in warning.text


def test_each_variable_has_its_map(opened, made):
    maps = made.maps[["estimate", "sd"]].rename(estimate="temperature", sd="temperature_sd")
    saltier = (34 + maps["temperature"] / 9).assign_attrs(long_name="salinity", units="1")
    page = opened(made.fit, maps.assign(salinity=saltier, salinity_sd=maps["temperature_sd"] / 9))
    Select(one(page, "#variable")).select_by_visible_text("salinity")
    assert_reads(click(page, 0.5, 0.45), xr.Dataset({"estimate": saltier, "sd": maps["temperature_sd"] / 9}))


@pytest.mark.parametrize(
    ("lat", "pointer", "place"),
    [(np.arange(-80.0, -49), (0.75, 0.5), (90, -69)), (np.arange(60.0, -61, -1), (0.75, 0.25), (90, 30))],
    ids=["polar", "global"],
)
def test_a_click_finds_its_cell_on_wide_maps_and_the_keys_go_round(opened, made, lat, pointer, place):
    lon = np.arange(-180.0, 180, 2)
    estimate = xr.DataArray(lat[:, None] + np.sin(np.radians(lon)), {"lat": lat, "lon": lon})
    maps = xr.Dataset({"estimate": estimate, "sd": xr.full_like(estimate, 0.1)})
    page = opened(made.fit, maps)
    assert assert_reads(click(page, *pointer), maps) == pytest.approx(place, abs=1)
    mark, area = box(page, ".chosen"), box(page, ".map")
    assert (mark["y"] + mark["height"] / 2 - area["y"]) / area["height"] == pytest.approx(
        pointer[1], abs=0.02
    )
    typed(page, 178, -55)
    one(page, ".map").send_keys(Keys.ARROW_RIGHT * 2)
    assert assert_reads(one(page, "#readout").text, maps) == (-178, -55)


def test_a_plane_has_x_and_y_and_a_large_map_is_thinned(opened, square, paper, monkeypatch):
    fit = paper(square.tracks, sampler=None, max_edge=30)
    maps = fit.predict(resolution=10)
    monkeypatch.setattr("prefgeo.mapping.output.report.maps._MOST_VALUES", maps["sd"].size / 3)
    page = opened(fit, maps, extend=True)
    cell = maps.isel(x=6, y=4)
    words = typed(page, cell["x"].item(), cell["y"].item())
    assert_equal_as_printed(
        re.findall(r"x (\S+), y (\S+): (\S+),", words)[0], [cell.x, cell.y, cell.estimate]
    )
    assert "one cell in 2 of the maps" in one(page, "#map").text and not one(page, "#layers").is_displayed()


def test_what_cannot_be_shown_is_refused(made, tmp_path):
    with pytest.raises(pg.InputError, match=r"End the name .* with \.html"):
        made.fit.report(tmp_path / "map.pdf")
    with pytest.raises(pg.InputError, match="maps on a grid"):
        made.fit.report(tmp_path / "map.html", made.maps.isel(lon=0))
    with pytest.raises(pg.InputError, match="every depth and variable"):
        made.fit.report(tmp_path / "map.html", made.maps.sel(depth=10), extend=True)
    assert not list(tmp_path.iterdir())
