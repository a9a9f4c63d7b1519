"""nc-import on tracks, swaths and text, against the same sums in numpy."""
import pathlib

import numpy as np
import pytest

from files import DAY, DAYS, close, field, imported, maps, points, track, write
from pipes import attempt, decode, refusal

pytestmark = pytest.mark.usefixtures("in_empty_folder")
GRID = "--grid -60,-58,30,32,1"


def test_cells_hold_weighted_means_in_any_order_of_time():
    random = np.random.default_rng(1)
    weight, total, count = np.zeros((3, 5, 3, 3))
    for name, sd, size in (("jason.nc", 0.1, 150000), ("saral.nc", 0.2, 300)):  # more than a run of the spool
        x, y, days, values = random.uniform([-61, 29, 0, -1], [-57, 33, 5, 1], (size, 4)).T
        track(name, x % 360, y, days, values)
        edges = np.arange(6), 29.5 + np.arange(4), -60.5 + np.arange(4)
        for sums, each in ((weight, sd**-2), (total, values * sd**-2), (count, 1)):
            sums += np.histogramdd((days, y, x), edges, weights=each * np.ones(size))[0]
    for noise in ("0.1,0.2", "saral=0.2,0.1"):
        header, data = imported(f"jason.nc saral.nc --as obs {GRID} --noise {noise} --shared-noise 0.001")
        close(header.time.values, DAY + 0.5 + np.arange(5))
        close(data["obs"], total / weight)
        close(data["obs_sd"], np.sqrt(1 / weight + 1e-6), 1e-9)
        close(data["obs_count"], count)


def test_errors_by_point_and_exact_points():
    track("a.nc", [-60, -60, -59, -59, -58], 30, 0.5, [1, 2, 3, 5, 9],
          error=field([10, 20, 0, 0, np.nan], "time", units="cm"))
    data = imported(f"a.nc --var v --as obs {GRID} --noise-var error")[1]
    close(data["obs"][0, 0], [1.2, 4, np.nan])
    close(data["obs_sd"][0, 0], [125**-0.5, 0, np.nan])
    close(points("a.nc --var v --noise-var error")[4], [0.1, 0.2, 0, 0])


def test_the_noise_of_each_file_is_estimated():
    along = np.arange(6000)
    for name, sd in (("a.nc", 0.02), ("b.nc", 0.05)):
        values = 0.5 * np.sin(along / 20) + np.random.default_rng(2).normal(0, sd, along.size)
        track(name, -60 + 0.06 * along, 0, along / 86400, values)
    np.testing.assert_allclose(points("a.nc b.nc")[4], np.repeat([0.02, 0.05], along.size), rtol=0.04)
    track("c.nc", [-60, -58], 30, 0, [1, 3])
    result = attempt(f"nc-import c.nc --as obs {GRID}")
    assert b"guess" in result.stderr and np.nanmax(decode(result.stdout)[1]["obs_sd"]) == np.float32(0.1)


def stormy_passes(name, sds, change=lambda values: values):
    """A pass of 400 values for each sd, two hours apart."""
    number, along = np.divmod(np.arange(400 * len(sds)), 400)
    values = 0.5 * np.sin(along / 20) + np.random.default_rng(3).normal(0, np.array(sds)[number])
    track(name, -60 + 0.06 * along, 0, number / 12 + along / 86400, change(values))


def test_a_noise_that_varies_is_followed_from_pass_to_pass():
    sds = [0.01, 0.03, 0.02] * 8
    stormy_passes("a.nc", sds)
    found = points("a.nc")[4].reshape(8, 3, 400)
    # Beside the 60 to 118 triples around a value, the file's 0.02 counts for 10.
    np.testing.assert_allclose(found.mean(axis=(0, 2)), [0.0109, 0.0291, 0.02], rtol=0.04)
    assert b"along each pass" in attempt("nc-import a.nc --as points").stderr
    close(points("a.nc --noise 0.5")[4], 0.5)


def test_a_value_has_no_part_in_its_own_noise_and_a_spike_little_in_its_neighbours():
    sds, at = [0.01, 0.03, 0.02] * 10, 29 * 400 + 200  # later than the triples that give the file its noise
    stormy_passes("a.nc", sds)
    stormy_passes("b.nc", sds, lambda values: values + 3 * (np.arange(values.size) == at))
    clean, spiked = points("a.nc")[4], points("b.nc")[4]
    assert spiked[at] == clean[at]
    assert 1.05 < (spiked / clean).max() < 1.15
    assert np.flatnonzero(spiked != clean)[[0, -1]].tolist() == [at - 61, at + 61]


def test_points_come_file_after_file_as_measured():
    track("a.nc", [359.5, 10, 20], [1, 2, 3], [2.75, 0.5, 0.25], [1, 2, 3])
    track("b.nc", 30, [4, 5], [0.1, 2], [4, 5])
    header, data = imported("a.nc b.nc --as points --noise 0.1,0.2")
    assert [list(step) for step in data["points_value"]] == [[3, 2, 4], [], [1, 5]]
    assert {name: v.axes for name, v in header.variables.items()} == {
        f"points_{name}": "time,point" for name in ("x", "y", "time", "value", "sd", "source", "pass")}
    assert data["points_time"][2].tolist() == [DAY + 2.75, DAY + 2]
    close([data["points_x"][2], data["points_y"][2], data["points_sd"][2]], [[-0.5, 30], [1, 5], [0.1, 0.2]])


@pytest.mark.parametrize("grid", ["0,359,0,0,1", "-180,180,0,0,1", "-179.5,179.5,0,0,1"])
def test_a_global_grid_loses_no_point(grid):
    x = np.array([359.5, 359.9, 0, 179.5, 180, -180, 360, -0.5])
    track("a.nc", x, 0, 0, 1)
    header, data = imported(f"a.nc --as obs --grid {grid}")
    assert header.x.count == 360 and data["obs_count"].sum() == x.size


def test_a_grid_across_the_date_line():
    track("a.nc", [179, -180, -179, 0], 0, 0, [1, 2, 3, 4])
    header, data = imported("a.nc --as obs --grid 179,-179,0,0,1")
    close([header.x.values, data["obs"][0, 0]], [[179, 180, 181], [1, 2, 3]])
    close(points("a.nc --box 179.5,-170,-1,1")[0], [180, 181])


@pytest.mark.parametrize("options, first, expected", [
    ("", 1.5, [1.5, 3, np.nan, 4]),
    ("--time 2020-01-01..2020-01-04", 0.5, [np.nan, 1.5, 3, np.nan]),
    ("--time 1..3", 2.5, [3, np.nan, 4]),
    ("--step 2", 2, [2, 4]),
    ("--step 2 --time 2020-01-01..2020-01-03", 1, [1.5, 3]),
    ("--anchor 2000-01-01 --time 2020-01-02..2020-01-03", 1, [1, 2.5]),
])
def test_steps(options, first, expected):
    track("a.nc", -60, 30, [1, 1.9999, 2, 4.2], [1, 2, 3, 4])
    header, data = imported(f"a.nc --as obs {GRID} {options}")
    assert header.time.first == DAY + first
    close(data["obs"][:, 0, 0], expected)


def test_flags_limits_and_spikes():
    values = 0.1 * np.arange(12)
    values[5] = 9
    track("a.nc", -60, 30 + 0.05 * np.arange(12), np.arange(12) / 86400, values,
          flag=("time", np.array([0, 1, 2, 4, -1] + 7 * [0], "i1"), {"_FillValue": -1}))
    for options, dropped in (("--keep flag==0", [1, 2, 3, 4]),
                             ("--keep 'flag&6==0, v<1'", [2, 3, 4, 5, 10, 11]),
                             ("--keep flag", [4]), ("--keep flag!=1", [1, 4]), ("--limit 0.05,2", [0, 5]),
                             ("--spike 0.5", [5])):
        close(points(f"a.nc --var v {options}")[3], np.delete(values, dropped))
    assert b"kept 11 values" in attempt("nc-import a.nc --var v --as points --spike 0.5").stderr


def test_nothing_left_says_why():
    track("a.nc", [-60, -60, 0, 0, 0, -60], 30, [9, 9, 0, 0, 0, 0], [1, 1, 1, 1, 1, np.nan])
    message = refusal(f"nc-import a.nc --as obs {GRID} --time ..2020-01-02")
    assert "2 by time, 3 by box, 1 as missing" in message
    assert "2 as outliers" in refusal(f"nc-import a.nc --as obs {GRID} --limit 5,6")
    track("a.nc", -60, 30, [0, 5], 1)
    assert "2 by time" in refusal(f"nc-import a.nc --as obs {GRID} --time 1..2")
    assert "--grid" in refusal("nc-import a.nc --as obs")
    assert "same file" in refusal("nc-import a.nc ./a.nc --as points")
    assert "TMPDIR" in refusal("TMPDIR=absent nc-import a.nc --as points")


def test_an_empty_file_among_others():
    track("a.nc", [], [], [], [])
    track("b.nc", [1], 2, 3, 4)
    close(points("a.nc b.nc")[3], [4])


def test_land_from_a_file_drops_the_points_of_a_track_on_it():
    track("a.nc", np.arange(-60, -58.99, 0.1), 30, 0, [1] * 5 + [2] * 6)
    write("land.nc", lon=("lon", [-60, -59, -58.0]), lat=("lat", [30, 31, 32.0]),
          land_mask=("lat lon", np.eye(3)))
    data = imported(f"a.nc --as obs {GRID} --mask land.nc")[1]
    close(data["mask"], 1 - np.eye(3))
    close(data["obs"][0, 0], [np.nan, 2, np.nan])


def test_maps_and_tracks_together():
    maps(v=field(np.ones((3, 4, 6))))
    track("b.nc", [-60], 32, 1.5, 7)
    data = imported(f"a.nc b.nc --as obs {GRID} --noise 0.2,0.1")[1]
    close(data["obs"][:, :, 0], [[1, 1, np.nan], [1, 1, 7], [1, 1, np.nan]])
    close(data["obs_sd"][1, :, 1], [0.1, 0.1, np.nan])


@pytest.mark.parametrize("across_first", [False, True])
def test_a_swath_in_the_layout_of_2020a(across_first):
    line, pixel = np.indices((5, 52))
    axes, turn = ("nC time", np.transpose) if across_first else ("time nC", np.asarray)
    packed = {"units": "deg", "scale_factor": 1e-6, "valid_max": np.int32(359999999)}
    write("karin.nc", time=("time", 86398.0 + np.arange(5), {"units": "seconds since 2012-10-01"}),
          lon_nadir=("time", np.zeros(5), {"units": "degrees_east"}),
          lon=(axes, turn(300_000_000 + 20_000 * pixel).astype("i4"), packed),
          lat=(axes, turn(33_000_000 + 20_000 * line).astype("i4"), packed),
          ssh_model=field(turn(100.0 * line + pixel), axes), ssh_obs=field(turn(line), axes))
    x, y, time, value, _ = points("karin.nc --var ssh_model")
    close([x, y, (time - 15614) * 86400, value],
          np.reshape([0.02 * pixel - 60, 33 + 0.02 * line, 86398 + line, 100 * line + pixel], (4, -1)))
    assert "ssh_model ssh_obs" in refusal("nc-import karin.nc --as points")


def test_a_signed_sum_in_the_layout_of_2021a():
    track("a.nc", [300.0], 38, 0, 0, v=None, sla_unfiltered=field([0.25], "time"), lwe=field([0.01], "time"),
          mdt=field([50.0], "time", units="cm"), **{"a-b": field([3.0], "time")})
    for text, expected in (("sla_unfiltered+mdt-lwe", 0.74), ("sla_unfiltered + mdt − lwe", 0.74),
                           ("-mdt+lwe", -49), ("a-b", 3)):
        close(points(f"a.nc --var '{text}'")[3], [expected])


def test_units():
    track("a.nc", [0], 0, 0, 0, v=field([300.0], "time", units="K"), w=field([1.0], "time", units="degC"))
    close(points("a.nc --var v --units 'degree Celsius' --float64")[3], [26.85], 1e-12)
    assert "different zeros" in refusal("nc-import a.nc --var v-w --as points")
    assert "different things" in refusal("nc-import a.nc --var v --units m --as points")


def test_groups():
    write("a.nc", data__time=("n", [0.0], DAYS), data__longitude=("n", [1.0]), data__latitude=("n", [2.0]),
          data__ku__ssha=field([3.0], "n"), data__c__ssha=field([4.0], "n"))
    assert "data/ku/ssha data/c/ssha" in refusal("nc-import a.nc --var ssha --as points")
    close(points("a.nc --var /data/c/ssha")[:4], [[1], [2], [DAY], [4]])


def test_stations():
    write("a.nc", time=("time", [0, 1.0], DAYS), lon=("station", [1, 2.0]), lat=("station", [3, 4.0]),
          v=field([[5, 6], [7, 8.0]], "station time"))
    close(points("a.nc")[:4], [[1, 2, 1, 2], [3, 4, 3, 4], DAY + np.array([0, 0, 1, 1]), [5, 7, 6, 8]])


CLEAN = "lon,lat,time,sla\n-60.5,30.25,2020-01-01T06:00:00,0.125\n-59,31,2020-01-02T18:00:00,-1.5\n"
NUMBERS = "-60.5 30.25 0.25 0.125 \n  -59\t31   1.75 -1.5D0"
TEXTS = {
    "commas": CLEAN,
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").replace("T", " "),
    "spaces": CLEAN.replace(",", "  ").replace("T", " "),
    "a title": "Sea level, cycle 3, 2020\n\n# made by a ship\n" + CLEAN + "\n,,,\n",
    "names in a comment": "# " + CLEAN,
    "a BOM": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.replace("-1.5", "−1.5").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Latin-1": ("Côte d'Azur\n" + CLEAN).encode("latin-1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "units": CLEAN.replace("lon,lat", "Longitude (deg E),Latitude [deg]").replace("sla", "SLA (cm)")
                  .replace("0.125", "12.5").replace("-1.5", "-150"),
    "a row of units": CLEAN.replace("sla\n", "sla\ndegrees_east,degrees_north,UTC,m\n"),
    "zones": CLEAN.replace("06:00:00", "08:00:00+02:00").replace("18:00:00", "18:00:00.000Z"),
    "day first": CLEAN.replace("2020-01-01T", "01.01.2020 ").replace("2020-01-02T", "2-Jan-2020 "),
    "date and clock": CLEAN.replace("time", "date,time").replace("T", ","),
    "gaps": CLEAN + "1,2,2020-01-01,\n1,2,2020-01-01,NaN\nNA,2,2020-01-01,3\n1,2,,3\n",
    "joined files": CLEAN.replace("\n-59", "\nlon,lat,time,sla\n-59"),
    "other columns": 'ship,sla,time,lat,lon\n"A, B",0.125,2020-01-01 06:00,30.25,-60.5\n'
                     'C,-1.5,2020/1/2 18:00,31,301',
    "days": "lon lat time (days since 2020-01-01) sla\n" + NUMBERS,
}
ROWS = [[-60.5, -59], [30.25, 31], [DAY + 0.25, DAY + 1.75], [0.125, -1.5]]


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_text_as_people_save_it(text):
    pathlib.Path("a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    close(points("a.csv --var sla --units m")[:4], ROWS, 1e-9)


@pytest.mark.parametrize("order, first, second", [("dmy", "01/01/2020 06:00", "2/1/2020 18:00"),
                                                  ("dmy", "01-01-2020 06:00", "02-01-2020 18:00"),
                                                  ("mdy", "1/1/2020 6:00 AM", "1/2/2020 6:00 PM")])
def test_dates_that_can_be_read_in_two_ways(order, first, second):
    text = CLEAN.replace("2020-01-01T06:00:00", first).replace("2020-01-02T18:00:00", second)
    pathlib.Path("a.csv").write_text(text)
    assert "--date-order" in refusal("nc-import a.csv --as points")
    close(points(f"a.csv --date-order {order}")[:4], ROWS, 1e-9)


def test_text_without_names():
    pathlib.Path("a.dat").write_text(NUMBERS)
    assert "--columns" in refusal("nc-import a.dat --as points")
    assert "--time-units" in refusal("nc-import a.dat --as points --columns lon,lat,time,h")
    for options in ("a.dat --columns lon,lat,time,h", "a.dat --coords 1,2,3 --var 4",
                    "- <a.dat --coords 1,2,3"):
        close(points(f"{options} --time-units 'days since 2020-01-01'")[:4], ROWS, 1e-9)


@pytest.mark.parametrize("text, words", [
    (CLEAN.replace("2020-01-01T06:00:00", "01/02/2020"), "line 2: '01/02/2020' is not a date"),
    (CLEAN.replace("2020-01-02", "20-01-02"), "two ways"),
    (CLEAN.replace("-1.5", "-1.5x"), "line 3: '-1.5x'"),
    (CLEAN.replace("0.125", "oops").replace("30.25", "30.2.5"), "line 2"),
    (CLEAN.replace("-1.5", "-1,5"), "line 3: has 5 columns"),
    (CLEAN.replace("0.125", "0,125"), "line 2: has 5 columns"),
    (CLEAN + "-59,31,2020-01", "line 4: has 3 columns"),
    (CLEAN.replace(",", ";").replace("-1.5", "1,234"), "decimal mark"),
    (CLEAN.replace("31,", "131,"), "off the globe"),
    (CLEAN + 70000 * "1", "limit"),
    ("<html>Not found</html>", "neither NetCDF nor"),
    ("", "neither NetCDF nor"),
], ids=range(12))
def test_text_that_is_ambiguous_or_broken(text, words):
    assert words in refusal("nc-import - --as points", text.encode())
