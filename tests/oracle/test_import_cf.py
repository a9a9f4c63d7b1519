"""What CF says of any file: flags, codes, depths, directions, heights and projections."""
import gzip
import os
import pathlib

import netCDF4
import numpy as np
import pytest

from files import DAYS, FIELD, LAT, LON, close, field, imported, maps, points, track, write
from pipes import attempt, decode, refusal, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")
CUBE = "time lat lon"
STATE = np.arange(FIELD.size).reshape(FIELD.shape) % 4


def truth(arguments="a.nc"):
    return imported(arguments)[1]["truth"]


@pytest.mark.parametrize("link, name, attributes, bad", [
    ("ancillary_variables", "q", dict(flag_values=[0, 1, 2, 3], flag_meanings="no_qc_performed good_data "
                                      "bad_data_that_are_potentially_correctable missing_value"), [2, 3]),
    ("quality_flag", "q", dict(flag_masks=[1, 2], flag_meanings="suspect_pixel bad_not_usable"), [2, 3]),
    ("ancillary_variables", "q", dict(flag_masks=[0, 1, 2, 3], flag_meanings="BEST BAD GOOD FAIL"), [1, 3]),
    ("ancillary_variables", "q", dict(flag_meanings="0 = good, 1 = not bad, 2 = bad data, 3 = fair"), [2]),
    ("ancillary_variables", "q", dict(flag_values=[0, 1, 2, 3], flag_meanings="no_failure invalid "
                                      "invalid_ice_mask_applied bad_value_corrected"), [1]),
    ("ancillary_variables", "q", dict(flag_values=[0, 1, 2], flag_meanings="good data, not valid, fair"),
     [1]),
    ("comment", "v_qc", dict(flag_values=[0, 1], flag_meanings="pass fail"), [1]),
    ("comment", "q", dict(flag_values=[0, 1], flag_meanings="pass fail"), []),
], ids=["values", "bits", "values as masks", "a legend", "denials", "phrases", "by its name",
        "of another variable"])
def test_flags_that_say_bad(link, name, attributes, bad):
    maps(v=field(FIELD, **{link: f"absent {name}"}), **{name: (CUBE, STATE.astype("i1"), attributes)})
    close(truth("a.nc --var v"), np.where(np.isin(STATE, bad), np.nan, FIELD))
    close(truth("a.nc --var v --raw"), FIELD)
    close(truth(f"a.nc --var v --keep '{name}>0'"), np.where(STATE > 0, FIELD, np.nan))
    close(truth(f"a.nc --var {name}"), STATE)


def test_the_flags_of_a_position_count_and_are_named():
    track("a.nc", 1, 2, [0, 1, 2], [5, 6, 7],
          latitude=("time", [1.0, 2, 3], {"units": "degrees_north", "ancillary_variables": "fix"}),
          fix=("time", np.int8([1, 4, 1]), {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}))
    close(points("a.nc")[3], [5, 7])
    assert b"dropped 1 by fix" in attempt("nc-import a.nc --as points").stderr


@pytest.mark.parametrize("type, code, attributes", [
    ("i1", -2, dict(_Unsigned="true", flag_values=np.int8([-2]), flag_meanings="land")),
    ("i2", 120, dict(units="%", flag_values=np.int16([120]), valid_range=np.int16([0, 120]))),
    ("f4", -5, dict(flag_meanings="-5=cloud")),
    ("i2", 254, dict(valid_range=[0.0, 100.0])),
    ("i2", 254, dict(valid_range=[0.0, 3.0], scale_factor=1.0)),
], ids=["unsigned", "within the range", "a legend", "a range in floats", "a packed one"])
def test_codes_inside_a_field(type, code, attributes):
    maps(v=(CUBE, np.where(STATE == 0, code, STATE).astype(type), attributes))
    close(truth("a.nc --land none"), np.where(STATE == 0, np.nan, STATE))


def test_a_legend_tells_the_land():
    legend = "1=open-sea, 2=land, 5=open-lake, 9=open-sea with ice in the grid"
    maps("m.nc", v=None, mask=("lat lon", np.int8([1, 2, 5, 9])[STATE[0]], dict(
        flag_masks=np.int8([1, 2, 4, 8]), flag_values=np.int8([1, 2, 5, 9]), flag_meanings=legend)))
    maps()
    close(imported("a.nc --mask m.nc")[1]["mask"], STATE[0] != 1)


def test_a_range_that_netcdf_c_wrote_to_zarr():
    maps()
    run("nc-import a.nc | nc-export a.zarr && rm a.zarr/.zmetadata")
    path = pathlib.Path("a.zarr/truth/.zattrs")
    path.write_text(path.read_text().replace(
        "{", '{"valid_max": 0, "_nczarr_attr": {"types": {"valid_max": "<f4"}},', 1))
    close(truth("a.zarr --var truth --land none"), np.where(FIELD > 0, np.nan, FIELD))


@pytest.mark.parametrize("levels, attributes", [
    ([500, 50, 0.5], {"standard_name": "depth", "units": "m"}),
    ([-500, -50, -0.5], {"axis": "Z", "positive": "up", "units": "m"}),
    ([50000, 5000, 50], {"positive": "down", "units": "centimeters"}),
])
def test_a_grid_gives_its_top_level_or_the_nearest(levels, attributes):
    maps(z_t=("z_t", levels, attributes),
         v=field(FIELD[:, None] + np.c_[[0, 1, 2]][..., None], "time z_t lat lon"))
    close([truth(), truth("a.nc --depth 60"), truth("a.nc --level 0")], [FIELD + 2, FIELD + 1, FIELD])
    assert "ends at 500 m" in refusal("nc-import a.nc --depth 2000")


# Three profiles at 2, 50 and 200 m; the last lacks its top.
DEPTHS = np.array([2.0, 50, 200])
CASTS = np.array([[20, 15, 10], [21, 16, 11], [np.nan, 17, 12]])
OWNER, LEVEL = np.divmod(np.arange(9), 3)
DEPTH = {"standard_name": "depth", "units": "m"}


def casts(axis, at=slice(None), **variables):
    write("a.nc", time=(axis, np.array([0.1, 0.1, 0.3])[at], DAYS), lon=(axis, np.array([1.0, 2, 3])[at]),
          lat=(axis, np.array([4.0, 4, 4])[at]), **variables)


def as_text(order):
    rows = [f"2020-01-01T0{n // 2}:00,{n + 1},4,{DEPTHS[k]},{CASTS[n, k]}\n" for n, k in zip(OWNER, LEVEL)]
    pathlib.Path("a.nc").write_text("time,lon,lat,depth,v\n" + "".join(rows[i] for i in order))


MIXED = np.argsort(-LEVEL, kind="stable")
PROFILES = {
    "rows": lambda: casts("n", OWNER[MIXED], z=("n", DEPTHS[LEVEL[MIXED]], DEPTH),
                          v=("n", CASTS.ravel()[MIXED])),
    "text": lambda: as_text([2, 1, 0, 3, 4, 5, 8, 6, 7]),
    "ragged": lambda: casts("cast", size=("cast", [3, 3, 3], {"sample_dimension": "n"}),
                            z=("n", -DEPTHS[LEVEL], {"positive": "up"}), v=("n", CASTS.ravel())),
    "shared levels": lambda: casts("cast", z=("z", DEPTHS, DEPTH), v=("z cast", CASTS.T)),
    "own levels": lambda: casts("cast", pres=("cast k", np.tile(DEPTHS, (3, 1))), v=("cast k", CASTS)),
}


@pytest.mark.parametrize("make", PROFILES.values(), ids=PROFILES)
def test_a_profile_gives_one_depth(make):
    make()
    for option, values in [("", [20, 21]), ("--depth 55", CASTS[:, 1]), ("--level 2", CASTS[:, 2]),
                           ("--level all", [10, 11, 12, 15, 16, 17, 20, 21])]:
        close(np.sort(points(f"a.nc --var v {option}")[3]), values)
    assert "8 by depth" in refusal("nc-import a.nc --var v --as points --depth 120")


def test_moorings_give_their_top_sensor():
    shared = dict(time=("time", [0.1, 0.2], DAYS), z=("z", DEPTHS[::-1], DEPTH))
    write("a.nc", **shared, lon=("", 1.0), lat=("", 2.0), v=("time z", CASTS[:2, ::-1]))
    write("b.nc", **shared, lon=("site", [3.0, 4]), lat=("site", [2.0, 2]),
          v=("site time z", [CASTS[:2, ::-1] + 2, CASTS[:2, ::-1] + 4]))
    close(np.sort(points("a.nc b.nc")[3]), np.arange(20, 26))


def test_the_top_is_that_of_all_files():
    for name, depths in ("deep", [300.0, 310]), ("shallow", [1.0, 300]):
        track(f"{name}.nc", 1, len(name), 0, depths, depth=("time", depths, DEPTH))
    close(points("deep.nc shallow.nc --var v")[3], [1])
    assert "2 by depth" in refusal("nc-import deep.nc shallow.nc --var v --as points --box 0,2,3,5")
    close(points("deep.nc --var v")[3], [300])
    close(points("shallow.nc --var v --keep 'depth>100'")[3], [300])


@pytest.mark.parametrize("column, values, refused", [("depth", [30, 900], True), ("depth", [1, 4], False),
                                                     ("pressure", [990, 1025], False)])
def test_a_column_that_may_be_no_depth(column, values, refused):
    pathlib.Path("a.csv").write_text(f"time,lon,lat,{column},v\n2020-01-01,1,2,{values[0]},7\n"
                                     f"2020-01-02,1,3,{values[1]},8\n")
    if refused:
        assert "--level all" in refusal("nc-import a.csv --var v --as points")
    close(points("a.csv --var v" + refused * " --level all")[3], [7, 8])


def test_coordinates_on_other_axes_of_the_same_lengths():
    maps(v=field(FIELD, "t y x"))
    close(truth(), FIELD)
    maps(lon=("lon", LON[:4]), v=field(FIELD[..., :4], "time y x"))
    assert "--coords" in refusal("nc-import a.nc")  # either axis could be either


def circular_mean(degrees, axis):
    return np.degrees(np.angle(np.exp(1j * np.radians(degrees)).sum(axis)))


def same_direction(actual, expected, tolerance=1e-3):
    close((actual - expected + 180) % 360 - 180, 0, tolerance)


@pytest.mark.parametrize("attributes, degrees", [
    (dict(units="degree", standard_name="sea_surface_wave_from_direction"), 1),
    (dict(units="Degree true"), 1), (dict(units="rad", long_name="wind direction"), 180 / np.pi)])
def test_directions_are_averaged_as_directions(attributes, degrees):
    north = 40 * FIELD % 360
    maps(v=(CUBE, north / degrees, attributes))
    maps("b.nc", v=(CUBE, north[::-1] / degrees, attributes))
    close(truth() * degrees, north, 1e-3)
    in_time = truth("a.nc --step 3")[0] * degrees
    same_direction(in_time, circular_mean(north, 0))
    assert in_time.min() >= 0 and in_time.max() > 300
    same_direction(truth("a.nc --coarsen 2") * degrees, circular_mean(north.reshape(3, 2, 2, 3, 2), (2, 4)))
    between = truth("a.nc --grid -59.75,-57.75,30,30.75,0.25")[..., ::2] * degrees
    same_direction(between, circular_mean([north[..., 1:], north[..., :-1]], 0))
    header, data = imported("a.nc b.nc --as obs")
    same_direction(data["obs"] * degrees, circular_mean([north, north[::-1]], 0))
    assert data["obs_sd"].max() * degrees < 30
    close(float(header.attributes["modulo"]) * degrees, 360)


@pytest.mark.parametrize("attributes",
                         [dict(units="degree", long_name="directional spread of wave direction"),
                          dict(units="degree_C", long_name="temperature, direction of scan 1"),
                          dict(units="m s-1", long_name="velocity in x direction")])
def test_what_is_no_direction(attributes):
    maps(v=(CUBE, 40 * FIELD % 360, attributes))
    close(truth("a.nc --step 3")[0], (40 * FIELD % 360).mean(0), 1e-3)


def test_a_direction_has_no_spike_at_north():
    track("a.nc", 1, 0.01 * np.arange(7), np.arange(7) / 86400, 0,
          v=("time", [358.0, 1, 359, 180, 2, 357, 3], {"units": "degrees_true"}))
    close(points("a.nc --spike 20")[3], [358, 1, 359, 2, 357, 3])


@pytest.mark.parametrize("variable, above", [
    ("sla", "sea_level"), ("adt-mdt", "sea_level"), ("ssh-mss", "sea_level"), ("h-mss", "sea_level"),
    ("sla+mdt", "geoid"), ("ssh", "geoid"), ("h-geoid", "geoid"), ("h", "reference_ellipsoid"),
    ("sla+mss", "reference_ellipsoid"), ("sla_error", None), ("v", None)])
def test_what_a_height_is_above(variable, above):
    maps(h=field(FIELD, standard_name="sea_surface_height_above_reference_ellipsoid"),
         **{name: field(FIELD) for name in "sla adt mdt ssh mss geoid sla_error".split()})
    found = imported(f"a.nc --var {variable}")[0].attributes.get("standard_name")
    assert found == (above and f"sea_surface_height_above_{above}")


@pytest.mark.parametrize("name, attributes, above", [
    ("ssh", dict(long_name="height over the WGS84 ellipsoid"), "reference_ellipsoid"),
    ("ssh", dict(long_name="sea surface height above mean sea level"), "sea_level"),
    ("ssh", dict(long_name="sea surface height anomaly"), "sea_level"),
    ("sla_corr", dict(long_name="less its long-wavelength error"), "sea_level"),
    ("h", dict(long_name="observed sea level"), "sea_level"),
    ("h", dict(long_name="height of the ground above sea level"), None),
    ("h", dict(long_name="sea level", standard_name="surface_altitude"), None)])
def test_what_a_title_says_of_a_height(name, attributes, above):
    maps(v=None, **{name: field(FIELD, **attributes)})
    found = imported("a.nc")[0].attributes.get("standard_name")
    assert found == (f"sea_surface_height_above_{above}" if above else attributes.get("standard_name"))


def test_a_heading_in_capitals():
    pathlib.Path("a.csv").write_text("TIME,LON,LAT,SLA (CM)\n2020-01-01,1,2,30\n")
    close(points("a.csv --units m")[3], [0.3])


def test_currents_add_the_mdt_only_to_an_anomaly():
    mean = 0.1 * np.arange(6) + 0 * FIELD
    maps(sla=field(FIELD), adt=field(FIELD + mean), mss=field(FIELD))
    write("mdt.nc", lon=("lon", LON), lat=("lat", LAT), mdt=field(mean[0], "lat lon"))
    flow = "svt-merge <(nc-import a.nc --var {}) <(nc-import mdt.nc --as mdt) | currents --var truth"
    close(*(decode(run(flow.format(name)))[1]["vgos"] for name in ("sla", "adt")), 1e-5)
    assert "ellipsoid" in refusal(flow.format("sla+mss"))


def test_an_mdt_is_not_carried_over_open_sea():
    maps(lon=("lon", -60 + 0.5 * np.arange(12)), v=field(np.ones((3, 4, 12))))
    run("nc-import a.nc > a.svt")
    for known, expected in ([1, 2, 3], [1, 2, 3]), ([1, 2, 3] + 9 * [np.nan], [1, 2, 3, 3, 3]):
        write("mdt.nc", lon=("lon", -60 + 0.5 * np.arange(len(known))), lat=("lat", LAT),
              mdt=field(np.tile(known, (4, 1)), "lat lon"))
        found = imported("mdt.nc --as mdt --like a.svt")[1]["mdt"][1]
        close(found, expected + [np.nan] * (12 - len(expected)))


def polar(path, pole=90.0):
    x, y = np.meshgrid(25 * np.arange(6) - 60.0, 25 * np.arange(4) + 900.0)
    east, north = np.degrees(np.arctan2(x, -y)), 90 - np.hypot(x, y) / 111
    write(path, time=("time", np.arange(3.0) + (pole < 0) * 3, DAYS), lon=("yc xc", east),
          lat=("yc xc", north),
          xc=("xc", x[0], {"units": "km", "standard_name": "projection_x_coordinate"}),
          yc=("yc", y[:, 0], {"units": "km", "standard_name": "projection_y_coordinate"}),
          Lambert=("", 0, {"grid_mapping_name": "lambert_azimuthal_equal_area", "pair": [30.0, 60.0],
                           "latitude_of_projection_origin": pole, "proj4_string": "+proj=laea"}),
          v=field(FIELD + 2, "time yc xc", grid_mapping="Lambert", standard_name="sea_ice_thickness",
                  valid_range=[0.0, 20.0]))
    return east, north


def test_the_place_and_the_name_survive_the_filters():
    east, north = polar("a.nc")
    run("nc-import a.nc --as obs --noise 0.1 | infer --method gauss | svt-select --var estimate,sd"
        " --box -40,70,900,960 | nc-export b.nc && nc-import b.nc --var estimate | nc-export c.nc")
    for path, name in ("b.nc", "estimate"), ("c.nc", "truth"):
        with netCDF4.Dataset(path) as file:
            crs = file[file[name].grid_mapping]
            assert (crs.grid_mapping_name, crs.proj4_string) == ("lambert_azimuthal_equal_area", "+proj=laea")
            assert crs.latitude_of_projection_origin == 90 and list(crs.pair) == [30, 60]
            assert (file[name].standard_name, file["x"].units) == ("sea_ice_thickness", "km")
            close([file[axis][:] for axis in file[name].coordinates.split()], [north[:3, 1:], east[:3, 1:]],
                  1e-4)
            assert path == "c.nc" or file["sd"].standard_name == "sea_ice_thickness standard_error"


def test_a_projected_grid_is_coarsened_across_the_date_line_and_regridded_on_request():
    polar("a.nc")
    header, data = imported("a.nc --coarsen 2 --units cm")
    close(data["longitude"][0], np.degrees(np.arctan2([-47.5, 2.5, 52.5], -912.5)), 0.01)
    assert (header.attributes["valid_min"], header.attributes["valid_max"]) == ("0", "2000")
    header = imported("a.nc --grid 177,183,81.2,81.8,0.2")[0]
    assert header.x.first == 177 and "grid_mapping_name" not in header.attributes
    polar("south.nc", -90.0)
    assert "another grid" in refusal("nc-import a.nc south.nc")


def test_a_rotated_pole_keeps_its_axes():
    write("a.nc", time=("time", np.arange(3.0), DAYS),
          pole=("", 0, {"grid_mapping_name": "rotated_latitude_longitude"}),
          rlon=("rlon", LON, {"axis": "X", "standard_name": "grid_longitude", "units": "degrees"}),
          rlat=("rlat", LAT, {"axis": "Y", "standard_name": "grid_latitude", "units": "degrees"}),
          v=field(FIELD, "time rlat rlon", grid_mapping="pole"))
    run("nc-import a.nc | nc-export b.zarr && nc-import b.zarr | nc-export b.nc")
    with netCDF4.Dataset("b.nc") as file:
        assert file["x"].standard_name == "grid_longitude"
        assert file["crs"].grid_mapping_name == "rotated_latitude_longitude"


def rows(count, value=0.125):
    return "time,lon,lat,v\n" + "".join(f"2020-01-01T00:00:{s:02},{s},40,{value}\n" for s in range(count))


@pytest.mark.parametrize("packing", ["gzip -k a.csv", "tar -cf a.tar a.csv"])
def test_two_files_are_the_same_by_their_content(packing):
    os.mkdir("d")
    plain = pathlib.Path("d/a.csv")
    plain.write_text(rows(9))
    run(packing, cwd="d")
    assert len(points("d")[3]) == 9
    plain.write_text(rows(9)[:-2])
    assert "only a part" in refusal("nc-import d --as points")
    plain.write_text(rows(4).replace(",40,", ",41,"))
    assert len(points("d")[3]) == 13


def test_a_store_that_was_unpacked_in_part():
    maps()
    run("mkdir d && nc-import a.nc | nc-export d/a.zarr.zip && python3 -m zipfile -e d/a.zarr.zip d/a.zarr")
    close(truth("d"), FIELD)
    os.remove("d/a.zarr/truth/1.0.0")
    assert "only a part" in refusal("nc-import d")


def test_text_beside_netcdf_is_read_if_it_has_rows():
    os.mkdir("d")
    track("d/a.nc", 1, 2, [0.1, 0.2], 5)
    pathlib.Path("d/b.csv.gz").write_bytes(gzip.compress(rows(3).encode()))
    pathlib.Path("d/urls.txt").write_text("a.nc\nb.csv.gz\n")
    close(np.sort(points("d")[3]), [0.125] * 3 + [5] * 2)


def test_the_shoreline_settles_cells_that_are_never_seen():
    """One image of Iceland's south coast, with a cloud at sea."""
    lon, lat = -20 + 0.5 * np.arange(6), np.array([61, 62, 63, 64, 65.0])
    values = np.where(lat[:, None] > 63.5, np.nan, np.ones((1, 5, 6)))
    values[0, 0, 0] = np.nan
    maps(time=("time", [0.0], DAYS), lon=("lon", lon), lat=("lat", lat), v=field(values))
    close(imported("a.nc --as obs")[1]["mask"], (lat[:, None] < 63.5) * np.ones(6))


def test_the_one_command_knows_each_height():
    maps(v=None, ssh=field(FIELD + 30), mss=field(30 + 0 * FIELD))
    command = "spdevar map a.nc --dry-run --land none -o m.nc"
    assert b"no currents" in attempt(command).stderr
    said = attempt(f"{command} --var ssh-mss")
    assert b"a sea level anomaly" in said.stderr and b"--absolute" not in said.stdout + said.stderr
    maps(v=field(FIELD, standard_name="sea_surface_height_above_reference_ellipsoid"))
    assert "ssh-mss" in refusal(command)


def test_the_one_command_keeps_a_projection_unless_degrees_are_asked_for():
    polar("a.nc")
    for option, projected in ("", True), ("--resolution 0.5", False):
        run(f"spdevar map a.nc --threads 1 --land none {option} -o m.nc")
        with netCDF4.Dataset("m.nc") as file:
            assert ("grid_mapping" in file["estimate"].ncattrs()) == projected
            assert ("longitude" in file.variables) == projected
