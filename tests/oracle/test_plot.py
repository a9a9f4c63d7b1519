"""plot's figures, read back as a reader would: by their ticks, keys and colour bars."""
import base64
import io
import itertools
import pathlib
import re
import xml.etree.ElementTree as tree

import numpy as np
import pytest
from PIL import Image
from scipy.signal import periodogram
from scipy.stats import norm

import svt
from pipes import attempt, encode, fields, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
SVG = "{http://www.w3.org/2000/svg}"
LAND, GAP = (0x9d, 0x98, 0x8c), (0xdc, 0xdc, 0xdc)


def number(text):
    text = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    return float(text.replace("×10", "e"))


class Picture:
    def __init__(self, element):
        self.x, self.y, self.width, self.height = (float(element.get(k)) for k in "x y width height".split())
        data = element.get("{http://www.w3.org/1999/xlink}href").split(",")[1]
        self.pixels = np.array(Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB"), int)

    def at(self, right, up):
        rows, columns = self.pixels.shape[:2]
        return tuple(self.pixels[int((1 - up) * rows), int(right * columns)])


class Figure:
    def __init__(self, arguments, stdin=b""):
        run(f"plot figure.svg {arguments}", stdin)
        root = tree.parse("figure.svg").getroot()
        self.size = float(root.get("width")), float(root.get("height"))
        self.texts, self.lines = [], []
        for group in root.iter(SVG + "g"):
            if group.find(SVG + "text") is not None and (text := "".join(group.itertext()).strip()):
                x, y = map(float, re.findall(r"[-\d.]+", group.get("transform"))[:2])
                upright = "rotate" in group.get("transform")
                self.texts.append((text, x, y - 3.9, "upright" if upright else group.get("text-anchor")))
            if group.get("id", "").startswith("gnuplot_plot"):
                key = "".join(text.text or "" for text in group.iter(SVG + "text"))
                self.lines += [(key, path.get("stroke"), self.strokes(path))
                               for path in group.iter(SVG + "path")]
        pictures = [Picture(element) for element in root.iter(SVG + "image")]
        self.maps = [p for p in pictures if p.pixels.shape[1] > 2]
        self.bars = [p for p in pictures if p.pixels.shape[1] == 2]
        self.words = [text for text, *_ in self.texts]

    @staticmethod
    def strokes(path):
        return [np.array(re.findall(r"([-\d.]+),([-\d.]+)", stroke), float)
                for stroke in path.get("d").split("M")[1:]]

    def ticks(self, anchor, near=lambda x: True):
        """Rows of x, y and the number written there."""
        return np.array([(x, y, number(re.sub("^10(?=[⁻⁰¹²³⁴-⁹])", "1×10", text)))
                         for text, x, y, side in self.texts
                         if side == anchor and near(x) and re.fullmatch("[−0-9.×⁻⁰¹²³⁴-⁹]+", text)])

    def curve(self, key, logarithmic=False):
        """The x and y of a line, in a figure of one panel."""
        points = next(strokes[-1] for name, _, strokes in self.lines if name == key)
        there, back = (np.log, np.exp) if logarithmic else (np.array, np.array)
        return [back(np.polyval(np.polyfit(t[:, i], there(t[:, 2]), 1), points[:, i]))
                for i, t in enumerate([self.ticks("middle"), self.ticks("end")])]

    def value(self, colour, bar):
        ticks = self.ticks("start", lambda x: 0 < x - bar.x < 30)
        row = np.abs(bar.pixels[:, 0] - colour).sum(1).argmin()
        y = bar.y + (row + 0.5) / len(bar.pixels) * bar.height
        return np.polyval(np.polyfit(ticks[:, 1], ticks[:, 2], 1), y)

    def colours(self):
        return {key: colour for key, colour, _ in self.lines if key}


def region(west, east, south, north, cells=20, units="m", **arrays):
    """A stream whose cells fill this box."""
    def axis(low, high):
        return svt.Axis(cells, low + (high - low) / cells / 2, (high - low) / cells)
    arrays = {name: a + np.zeros((cells, cells)) for name, a in arrays.items()}
    variables = {name: svt.Variable("time,y,x" if a.ndim == 3 else "y,x", units=units)
                 for name, a in arrays.items()}
    steps = svt.Axis(max(len(a) if a.ndim == 3 else 1 for a in arrays.values()), 19000.5)
    header = svt.Header(axis(west, east), axis(south, north), steps, variables, "geographic", "standard")
    return encode(header, arrays)


RAMP = np.linspace(0, 1, 20)[None, None]


def test_a_kilometre_is_as_long_each_way_and_ticks_stand_at_their_degrees():
    figure = Figure("--no-coast", region(290, 306, 56, 64, truth=RAMP))
    [picture] = figure.maps
    assert picture.width == pytest.approx(picture.height, rel=0.01)
    places = {text: (x, y) for text, x, y, _ in figure.texts}
    assert places["65°W"][0] == pytest.approx(picture.x + picture.width * 5 / 16, abs=0.5)
    assert places["62°N"][1] == pytest.approx(picture.y + picture.height / 4, abs=0.5)
    assert "2022-01-08" in figure.words
    assert {"0°", "10°E", "10°S"} < set(Figure("--no-coast", region(-12, 12, -12, 12, truth=RAMP)).words)


def test_compared_maps_share_a_scale_and_a_difference_is_white_at_zero():
    truth = RAMP + np.zeros((20, 1))
    for name, factor in ("a", 1), ("b", 3):
        pathlib.Path(name).write_bytes(fields(truth=truth, estimate=factor * truth))
    figure = Figure("--var estimate a b")
    [bar] = figure.bars
    got = [figure.value(picture.at(10.5 / 20, 0.5), bar) for picture in figure.maps]
    assert got == pytest.approx([10 / 19, 30 / 19], abs=0.02)
    figure = Figure("--var estimate-truth b")
    low, middle, high = (figure.bars[0].at(0, up) for up in (0.01, 0.5, 0.99))
    assert min(middle) > 225 and low[2] > low[0] and high[0] > high[2] and "error" in figure.words
    assert figure.value(low, figure.bars[0]) == pytest.approx(-1.96, abs=0.03)


def test_the_coast_parts_land_from_gaps_and_hides_no_value():
    def at(figure, longitude, latitude):
        return figure.maps[0].at((longitude + 7) / 4, (latitude - 34) / 4)
    empty = region(-7, -3, 34, 38, obs=RAMP * np.nan)
    figure = Figure("--width 100", empty)
    assert [at(figure, -5.6, y) for y in (35.5, 35.97, 36.5)] == [LAND, GAP, LAND]  # across Gibraltar
    shore = np.concatenate([s for _, _, strokes in figure.lines for s in strokes])
    picture = figure.maps[0]
    tarifa = picture.x + picture.width * 1.39 / 4, picture.y + picture.height * 2 / 4
    assert np.hypot(*(shore - tarifa).T).min() < 1.5
    assert not (Figure("", region(-7, -3, 34, 38, truth=RAMP)).maps[0].pixels == LAND).all(2).any()
    assert at(Figure("--no-coast", empty), -5.6, 35.5) == GAP
    result = attempt("SPDEVAR_COAST=absent plot bare.png", empty)
    assert result.returncode == 0 and b"coast is not drawn" in result.stderr


def shafts(strokes):
    """Without the arrows' heads, which gnuplot 6 draws as strokes of their own from the tip."""
    tips = {tuple(stroke[1]) for stroke in strokes}
    return [stroke[:2] for stroke in strokes if tuple(stroke[0]) not in tips]


def test_arrows_point_with_the_flow_and_are_as_long_as_the_key_says():
    stream = region(0, 2, -1, 1, units="m s-1", estimate=RAMP, sd=RAMP, ugos=0.3, vgos=-0.4)
    figure = Figure("--no-coast --width 100", stream)
    arrows = np.array(shafts([s for _, _, strokes in figure.lines for s in strokes]))
    assert len(arrows) > 20 and arrows[..., 0].max() < figure.maps[1].x
    key, _, y, _ = next(t for t in figure.texts if t[0].endswith(" m s⁻¹"))
    paths = tree.parse("figure.svg").getroot().iter(SVG + "path")
    level = [s for path in paths for s in Figure.strokes(path) if abs(s[0, 1] - y) < 1]
    [shaft] = [s[1, 0] - s[0, 0] for s in shafts(level)]
    velocity = (arrows[:, 1] - arrows[:, 0]) * [1, -1] / shaft * number(key.split()[0])
    np.testing.assert_allclose(velocity, np.tile([0.3, -0.4], (len(arrows), 1)), atol=0.01)
    assert not Figure("--no-coast --arrows none", stream).lines
    assert "currents adds" in refusal("plot --arrows u,v a.png", stream)


def test_ellipses_have_their_true_size_and_direction():
    stream = region(0, 8, 56, 64, estimate=RAMP, range_long=60, range_short=20, range_angle=90)
    figure = Figure("--no-coast --var estimate", stream)
    ellipses = [s for _, _, strokes in figure.lines for s in strokes if len(s) > 20]
    km = 8 * 111.2 / figure.maps[0].height
    assert len(ellipses) > 10
    np.testing.assert_allclose(np.mean([np.ptp(e, axis=0) for e in ellipses], 0) * km, [40, 120], rtol=0.03)


@pytest.mark.parametrize("arguments", [
    "--var truth,obs,estimate,estimate-truth,sd --time 0..40 --frames 3 --width 60 --letters",
    "--time 0..40 --var sd --width 130 --title 'A title that is much too long for one line "
    "of so small a figure, and so has to be wrapped'",
    "--at -60,38 --width 100", "--at -60,38 --time 0..9 --width 60"])
def test_no_text_overprints_another_or_leaves_the_page(arguments):
    values = np.random.default_rng(0).normal(size=(400, 4, 4))
    stream = region(-65, -55, 35, 40, 4, truth=values, obs=values, estimate=values / 2, sd=values ** 2 / 1e5)
    figure, boxes = Figure("--no-coast " + arguments, stream), []
    for text, x, y, anchor in figure.texts:
        width = sum(7.5 if c.isdigit() or c.isupper() else 5.5 for c in text)
        left = x - width * {"start": 0, "end": 1}.get(anchor, 0.5)
        boxes.append((x - 9, y + 4 - width / 2, x, y + 4 + width / 2, text) if anchor == "upright" else
                     (left, y - 5, left + width, y + 5, text))
    assert len(boxes) > 5
    for a in boxes:
        assert min(a[:2]) >= 0 and a[2] <= figure.size[0] and a[3] <= figure.size[1], a
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1], (a, b)


def test_the_spectrum_is_scipys_over_the_rows_without_gaps():
    members = np.random.default_rng(1).normal(size=(2, 6, 32, 32)).cumsum(3)
    members[:, :, 0] *= 100
    members[:, :, 0, 5] = np.nan
    header = svt.Header(svt.Axis(32, 0, 0.25), svt.Axis(32, 56.125, 0.25), svt.Axis(2),
                        {"members": svt.Variable("time,member,y,x", units="m")}, "geographic",
                        dimensions={"member": 6})
    figure = Figure("--spectrum", encode(header, {"members": members}))
    cell_km = 6371 * np.radians(0.25) * np.cos(np.radians(60))
    frequency, power = periodogram(members[:, :, 1:], 1 / cell_km, "hann", detrend="linear")
    wanted = [1 / frequency[1:-1], power.mean((0, 1, 2))[1:-1]]
    np.testing.assert_allclose(figure.curve("members", logarithmic=True), wanted, rtol=0.01)
    assert "power (m² km)" in figure.words


def test_the_reliability_of_a_spread_that_is_half_the_error():
    truth = np.random.default_rng(2).normal(size=(4, 100, 100))
    run("score --ranks narrow.tsv", fields(truth=truth, estimate=0 * truth, sd=0.5 + 0 * truth))
    claimed, held = Figure("--var coverage a=narrow.tsv").curve("a")
    assert len(claimed) > 8
    wanted = 2 * norm.cdf(norm.ppf(0.5 + claimed[1:-1] / 2) / 2) - 1
    np.testing.assert_allclose(held[1:-1], wanted, atol=0.01)


def test_a_method_keeps_its_colour_between_figures():
    for i, name in enumerate(["gauss", "qg", "mine", "yours"]):
        pathlib.Path(name + ".tsv").write_text(f"step\trmse (m)\n0\t{i}\n1\t2\n")
    whole = Figure("--order gauss,mine,yours,qg gauss.tsv mine.tsv yours.tsv qg.tsv").colours()
    assert len(set(whole.values())) == 4
    assert Figure("qg.tsv gauss.tsv").colours().items() < whole.items()
    assert Figure("--order gauss,mine,yours,qg yours.tsv qg.tsv").colours().items() < whole.items()


def test_an_animation_shows_each_step_on_one_scale():
    stream = fields(truth=np.arange(4.)[:, None, None] + np.zeros((3, 3)))
    run("plot --width 80 --rate 5 film.gif", stream)
    film = Image.open("film.gif")
    assert film.n_frames == 4 and film.info["duration"] == 200
    for step in range(4):
        film.seek(step)
        still = Figure(f"--width 80 --range 0,3 --time {step}", stream).maps[0]
        shown = film.convert("RGB").getpixel((still.x + 40, still.y + 40))
        assert shown == pytest.approx(still.at(0.5, 0.5), abs=4)
    assert "only maps" in refusal("plot --at 1,1 lines.gif", stream, 2)


def test_a_pdf_has_the_size_of_the_png_and_no_date():
    stream = fields(truth=np.eye(5))
    for arguments in "a.pdf", "a.png", "--scale 3 large.png":
        run("plot " + arguments, stream)
    size, pdf = np.array(Image.open("a.png").size), pathlib.Path("a.pdf").read_bytes()
    assert (Image.open("large.png").size == 3 * size).all()
    assert pdf.startswith(b"%PDF") and b"CreationDate" not in pdf
    if page := re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+)", pdf):  # a newer cairo compresses it
        assert np.array(page.groups(), float) == pytest.approx(size * 72 / 96, abs=1)


def test_values_at_the_end_of_the_numbers_still_give_a_picture():
    huge = np.full((2, 3, 3), 3e38)
    run("plot a.png", fields(estimate=huge, ugos=huge, vgos=huge))
    run("plot --at 1,1 b.png", fields("float64", truth=huge * np.array([-5e269, 5e269])[:, None, None]))
    run("plot --at 1,1 --log y --range 1e-300,1e300 c.png", fields(truth=huge))
    assert [Image.open(name + ".png").format for name in "abc"] == ["PNG"] * 3


def test_a_colour_bar_has_no_ticks_but_its_own():
    stream = fields(truth=np.arange(600.).reshape(1, 20, 30))
    figure = Figure("", stream)
    (picture,), (bar,) = figure.maps, figure.bars
    run("plot figure.png", stream)
    pixels = np.array(Image.open("figure.png").convert("L"))
    between = pixels[:, int(picture.x + picture.width) + 2:int(bar.x) - 1]
    assert between.size and between[int(bar.y):int(bar.y + bar.height)].min() > 200


@pytest.mark.parametrize("height, more, bar, key", [
    ("sea_level", {}, "m, anomaly", "anomaly"), ("geoid", {}, "m, absolute", "absolute"),
    ("sea_level", {"mdt": np.zeros((6, 8))}, "m, anomaly", "absolute")])
def test_labels_tell_anomalies_from_absolute_values_and_mark_a_forecast(height, more, bar, key):
    header = svt.Header(svt.Axis(8, -50), svt.Axis(6, 30), svt.Axis(2, 19000),
                        {"estimate": svt.Variable("time,y,x", units="m"), "forecast": svt.Variable("time"),
                         **{name: svt.Variable("y,x", units="m") for name in more}}, "geographic", "standard",
                        attributes={"standard_name": f"sea_surface_height_above_{height}"})
    data = dict(estimate=np.random.default_rng(0).normal(size=(2, 6, 8)), forecast=np.array([0, 3]), **more)
    stream = run("currents", encode(header, data))
    for step, date in (0, "2022-01-08"), (1, "2022-01-09, forecast 3\u00a0days ahead"):
        texts = [text[0] for text in Figure(f"--no-coast --time {step}", stream).texts]
        assert bar in texts and date in texts and any(text.endswith(f"m s⁻¹, {key}") for text in texts)


def test_a_whole_ocean_gets_arrows_only_on_request():
    ones = np.ones((60, 60))
    header = svt.Header(svt.Axis(60, -60), svt.Axis(60, 0), svt.Axis(1),
                        {name: svt.Variable("y,x", units="m s-1") for name in ("estimate", "ugos", "vgos")},
                        "geographic")
    stream = encode(header, dict(estimate=ones, ugos=ones, vgos=ones))
    keys = [sum(text[0].endswith(" m s⁻¹") for text in Figure(f"--no-coast {more}", stream).texts)
            for more in ("", "--arrows ugos,vgos")]
    assert keys == [0, 1]
