"""The page of spdevar map: what it holds, and what Chromium shows of it."""
import base64
import json
import os
import re
import zlib

import netCDF4
import numpy as np
import pytest

from browser import chromium, facts_of
from files import DAYS, field, write
from pipes import attempt, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
MARKUP = "</script><!--<img src=x onerror=alert(1)>&amp;"
PICTURES = "[...document.querySelectorAll('#panels canvas')].map(canvas => canvas.toDataURL())"


def images(path="a.nc", steps=6, rows=12, columns=16, name="v", seen=0.6, **attributes):
    """A wave under clouds, with land in the southwest and a wild value on the second day."""
    t, y, x = np.mgrid[:steps, :rows, :columns]
    random = np.random.default_rng(0)
    values = 0.3 * np.sin(0.4 * x + 0.3 * y - 0.4 * t) + 0.01 * random.normal(size=t.shape)
    values[random.random(t.shape) > seen] = np.nan
    values[1 % steps, -2, -1] = 77
    sea = (x[0] > 1) | (y[0] > 1)
    write(path, time=("time", np.arange(float(steps)), DAYS), lat=("lat", 30 + np.arange(rows) / 8),
          lon=("lon", -40 + np.arange(columns) / 8), mask=("lat lon", 1.0 * sea),
          **{name: field(np.where(sea, values, np.nan), **attributes)})


def mapped(arguments):
    result = attempt(f"spdevar map {arguments} --threads 1 -o map.nc")
    assert result.returncode == 0, result.stderr.decode()
    with netCDF4.Dataset("map.nc") as file:
        got = {name: np.ma.filled(variable[...], np.nan) for name, variable in file.variables.items()}
    return got, result.stderr.decode()


def unpack(picture, grid):
    """As tools/spdevar/picture.h says."""
    whole, last = np.full((len(grid["y"]), len(grid["x"])), np.nan), 0
    numbers = re.findall(rb"[\x80-\xff]*[\0-\x7f]", zlib.decompress(base64.b64decode(picture["data"] + "==")))
    for (y, x), digits in zip(np.ndindex(whole[1:, 1:].shape), numbers, strict=True):
        if code := sum((byte & 127) << 7 * k for k, byte in enumerate(digits)):
            guess = whole[y + 1, x] + whole[y, x + 1] - whole[y, x]
            last = (last if np.isnan(guess) else guess) + (code // 2 if code % 2 else -code // 2)
            whole[y + 1, x + 1] = last
    return whole[1:, 1:] * picture["step"]


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_the_page_and_the_file_hold_the_map_its_labels_and_its_score():
    images(steps=3, rows=26, columns=30, name="sla")
    got = mapped("a.nc --var sla")[0]
    facts = facts_of("map.html")
    shown = facts["map"]
    for t, frame in enumerate(shown["frames"]):
        for name in "estimate", "sd", "obs":
            np.testing.assert_allclose(unpack(frame[name], shown["grid"]), got[name][t],
                                       atol=0.5001 * frame[name]["step"])
        assert frame["estimate"]["step"] < 0.1 * np.nanstd(got["estimate"][t])
        blocks = np.nanmean(got["ugos"][t].reshape(13, 2, 15, 2), axis=(1, 3))
        np.testing.assert_allclose(unpack(frame["ugos"], shown["arrows"]), blocks, atol=0.00251)
    assert shown["height"] == "sea level anomaly" and shown["currents"].endswith("velocity anomaly")
    scores = json.load(open("map.work/score.json"))
    with netCDF4.Dataset("map.nc") as file:
        assert file["estimate"].long_name.startswith("sea level anomaly") and file.withheld_units == "m"
        for key in "rmse", "coverage90", "values":
            assert file.getncattr(f"withheld_{key}") == scores[key] == facts["scores"][key] > 0


def test_warnings_stay_while_the_rule_that_gave_them_stands():
    def warnings(options):
        said = mapped(f"a.nc --var v --land auto {options}")[1]
        kept = [line.strip() for line in facts_of("map.html")["messages"] if line and "warning: " in line]
        assert {line for line in said.splitlines() if "warning: " in line} <= set(kept)
        return "\n".join(kept), said
    images(steps=3, units="")
    first = warnings("--units m")[0]
    assert "nc-import: " in first and "infer: warning: dropped 1 wild" in first
    for options in "--units m", "--units m --title new":
        again, said = warnings(options)
        assert again == first and "wild" not in said
    assert "wild" not in warnings("--units m --no-guard")[0]


def test_a_warning_stays_with_the_final_days_that_it_is_about():
    images(steps=90, rows=6, columns=6, name="sla")
    job = "a.nc --var sla --noise 0.01 --time"
    assert "dropped 1 wild" in mapped(f"{job} 0..88")[1]
    assert "wild" not in mapped(f"{job} 0..89")[1]
    assert "infer: warning: dropped 1 wild" in facts_of("map.html")["earlier"]


def test_a_long_series_keeps_its_ends_and_all_its_latest_steps():
    images(steps=1600, rows=3, columns=3, seen=0.05)
    run("svt-select --time 0..40 <(nc-import a.nc --var v --as obs --noise 0.01 --limit -1,1) "
        "| train --method gauss --minutes 0.001 --threads 1 > model.svt")
    mapped("a.nc --var v --noise 0.01 --model model.svt")
    steps = [frame["step"] for frame in facts_of("map.html")["map"]["frames"]]
    assert len(steps) < 1500 and steps[:3] == [0, 2, 4] and steps[-400:] == list(range(1200, 1600))


def readings(tab, column, row):
    tab.point("#panels canvas", (column + 0.5) / 16, (row + 0.5) / 12)
    texts = [text.replace("−", "-").split(": ")[-1].split()[0] for text in tab.text("#panels output")]
    return [np.nan if text == "none" else float(text) for text in texts]


def colours(tab, column, row):
    return tab.value(f"""[...document.querySelectorAll('#panels canvas')].map(c => [...c.getContext('2d')
        .getImageData(c.width * {(column + 0.5) / 16}, c.height * {1 - (row + 0.5) / 12}, 1, 1).data])""")


def check_day(tab, got, day):
    tab.wait_for(f"document.getElementById('date').textContent == '2020-01-0{day + 1}'")
    for column, row in (0, 0), (3, 1), (9, 4), (14, 10), (15, 10):
        wanted = [got[name][day, row, column] for name in ("estimate", "sd", "obs")]
        np.testing.assert_allclose(readings(tab, column, row), wanted, rtol=0.03, atol=0.0051)
    high, low = (divmod(pick(got["estimate"][day]), 16) for pick in (np.nanargmax, np.nanargmin))
    (red, _, blue, _), (less_red, _, more_blue, _) = (colours(tab, x, y)[0] for y, x in (high, low))
    assert red > blue + 50 and more_blue > less_red + 50
    assert colours(tab, 0, 0) == [[0x9d, 0x98, 0x8c, 255]] * 3
    return tab.value(PICTURES)


@pytest.mark.once
def test_in_a_browser_the_slider_shows_each_day_and_names_stay_text():
    name = MARKUP.replace("/", "") + ".nc"
    images(name, long_name=MARKUP, units=MARKUP)
    got = mapped(f"'{name}' --var v --method gauss --forecast 1" + f" --title '{MARKUP}'" * 2)[0]
    os.mkdir("alone")
    os.rename("map.html", "alone/map.html")
    with chromium() as tab:
        tab.open("alone/map.html")
        latest = check_day(tab, got, 5)
        assert tab.text("#status") == ["provisional"]
        tab.press("ArrowRight")
        check_day(tab, got, 6)
        assert tab.text("#status") == ["forecast, 1 day ahead"] and tab.text("#ends .forecast")
        tab.press("ArrowLeft")
        tab.press("ArrowLeft")
        before = check_day(tab, got, 4)
        tab.point("#slider", 0.2, 0.5, click=True)
        second = check_day(tab, got, 1)
        assert len({*latest, *before, *second}) == 9
        tab.press(" ")
        tab.wait_for("document.getElementById('date').textContent != '2020-01-02'")

        assert tab.text("h1, title") == [MARKUP] * 2 and tab.text(".label")[0] == f"{MARKUP} ({MARKUP})"
        assert name in tab.text("#pipe")[0] and not tab.text("img") and len(tab.text("script")) == 2
        warnings = "\n".join(tab.text("#warnings .warning"))
        assert "dropped 1 wild" in warnings and "--title is given more than once" in warnings
        assert tab.text("#dropped td") == ["38.125°W 31.25°N", "1", "77", "2020-01-02"]
        month = json.load(open("map.work/score.json"))["by_month"][0]
        assert tab.text("#scores td")[:3] == ["2020-01", str(month["values"]), f"{month['rmse']:.3g}"]
        lead = json.load(open("map.work/forecasts.json"))["by_lead"][0]
        assert tab.text("#forecasts td")[2:4] == [f"{lead[key]:.3g}" for key in ("rmse", "versus_rmse")]

        tab.open("alone/map.html", width=360)
        assert tab.value("document.documentElement.scrollWidth <= innerWidth")
        asked = {event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")}
        assert {url for url in asked if not url.startswith("data:")} == {tab.value("location.href")}
        assert not tab.faults()
