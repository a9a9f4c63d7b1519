"""Each row of the table of products, on a small file in its producer's layout."""
import pathlib

import netCDF4
import numpy as np
import pytest

from files import DAY, DAYS, close, imported, maps, points, track, write
from pipes import attempt, decode, refusal

pytestmark = pytest.mark.usefixtures("in_empty_folder")
J, K = np.mgrid[:3, :4]
N = 4 * J + K  # the number of each pixel
V = 0.01 * N
METRES, KELVIN = {"units": "m"}, {"units": "kelvin"}
ANOMALY, TOPOGRAPHY = "sea_surface_height_above_sea_level", "sea_surface_height_above_geoid"
LINES = np.arange(3) / 86400


def label(path, **attributes):
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts(attributes)


def pixels(values, type=float, **attributes):
    return "lines pixels", np.broadcast_to(values, N.shape).astype(type), attributes


def swath(**variables):
    write("a.nc", time=("lines", LINES, DAYS), longitude=pixels(320 + 0.1 * K + 0.01 * J),
          latitude=pixels(35 + 0.1 * J + 0.01 * K), **variables)


def grid(path="a.nc", **variables):
    cubes = {name: ("time lat lon", values[None], rest) for name, (_, values, rest) in variables.items()}
    write(path, time=("time", [0.5], DAYS), lat=("lat", 35 + J[:, 0]), lon=("lon", K[0] - 40), **cubes)


def read(arguments, product):
    """The values, their errors and the header; the import must name the product."""
    result = attempt(f"nc-import {arguments} --as points")
    assert result.returncode == 0 and f"is {product}, and".encode() in result.stderr, result.stderr
    header, data = decode(result.stdout)
    return np.concatenate(data["points_value"]), np.concatenate(data["points_sd"]), header


def without(values, *dropped):
    return np.delete(np.broadcast_to(values, N.shape), dropped)


def test_swot_level_2():
    roll = K - 1.5
    karin = dict(ssh_karin=pixels(30 + V - roll, **METRES), ssha_karin=pixels(V - roll, **METRES),
                 ssha_karin_2=pixels(V - roll + 1, **METRES), ssh_karin_uncert=pixels(0.01 + V, **METRES),
                 mean_sea_surface_cnescls=pixels(30, **METRES), ssha_karin_qual=pixels((N == 1) << 31, "u4"),
                 ssha_karin_2_qual=pixels(N == 7, "u4"), height_cor_xover_qual=pixels(2 * (N == 2), "u1"),
                 ancillary_surface_classification_flag=pixels(N == 3, "u1"),
                 dynamic_ice_flag=pixels(2 * (N == 4), "u1"), rain_flag=pixels((N == 5) + 3 * (N == 6), "u1"))
    swath(**karin, height_cor_xover=pixels(roll, **METRES))
    value, sd, header = read("a.nc", "SWOT L2")
    close([value, sd], [without(V, 1, 2, 3, 4, 5), without(0.01 + V, 1, 2, 3, 4, 5)])
    assert header.attributes["standard_name"] == ANOMALY
    close(read("a.nc --var ssha_karin+height_cor_xover", "SWOT L2")[0], value)
    close(read("a.nc --var ssha_karin_2", "SWOT L2")[0], without(V + 1, 2, 3, 4, 5, 7))
    close(read("a.nc --var ssh_karin-mean_sea_surface_cnescls", "SWOT L2")[0], without(V, 2, 3, 4, 5))
    close(read("a.nc --raw", "SWOT L2")[0], without(V - roll))
    swath(**{**karin, "ssha_karin": pixels(np.nan, **METRES)}, height_cor_xover=pixels(roll, **METRES))
    assert "12 as missing" in refusal("nc-import a.nc --as points")  # and not the geoid instead
    swath(**karin)
    assert "height_cor_xover" in refusal("nc-import a.nc --as points")


def test_the_two_halves_of_a_swath_are_not_taken_for_one():
    swath(**{f"{side}__{name}": pixels(values, **METRES) for side, roll in (("left", 1), ("right", 2))
             for name, values in (("ssha_karin_2", V - roll), ("height_cor_xover", roll))})
    assert "--var" in refusal("nc-import a.nc --as points")
    close(read("a.nc --var right/ssha_karin_2", "SWOT L2")[0], without(V))


def test_swot_level_3():
    wrong = {"standard_name": "sea_surface_height_above_reference_ellipsoid", **METRES}
    swath(ssha_filtered=pixels(0, **wrong), ssha_unfiltered=pixels(V, **wrong), mss=pixels(30, **METRES),
          ssha_unedited=pixels(2 * V, **wrong), quality_flag=pixels(3 * (N == 1) + 102 * (N == 2), "u1"))
    value, _, header = read("a.nc", "SWOT L3")
    close(value, without(V, 2))
    assert header.attributes["standard_name"] == ANOMALY
    close(read("a.nc --var ssha_unedited", "SWOT L3")[0], without(2 * V, 2))


def test_the_swot_simulator():
    swath(ssh_karin=pixels(V),
          ssh_true=pixels(0, standard_name="sea surface height above reference ellipsoid"))
    label("a.nc", source="Simulate product")
    close(read("a.nc", "the SWOT simulator's output")[0], without(V))
    header = read("a.nc --var ssh_true", "the SWOT simulator's output")[2]
    assert header.attributes["standard_name"] == TOPOGRAPHY


@pytest.mark.parametrize("product, field, other",
                         [("Copernicus along-track", "sla_unfiltered", "sla_filtered"),
                          ("RADS", "sla", "adt_egm2008")])
def test_nadir_altimeters(product, field, other):
    track("a.nc", 1, [2, 3, 4], LINES, 9,
          **{other: ("time", [9.0] * 3, METRES), field: ("time", V[0, :3], METRES)})
    label("a.nc", title="RADS 4 pass file" if product == "RADS" else "Along track")
    value, _, header = read("a.nc", product)
    close(value, V[0, :3])
    assert header.attributes["standard_name"] == ANOMALY


QUALITY = pixels(np.where(N < 4, N, 5), "i1")
EMPTY = pixels(-128, "i1", _FillValue=np.int8(-128), **KELVIN)
SST = dict(sea_surface_temperature=pixels(290 + V, **KELVIN), quality_level=QUALITY,
           sses_bias=pixels(0.25, **KELVIN), sses_standard_deviation=pixels(0.5, **KELVIN))


@pytest.mark.parametrize("product, changes, expected, error", [
    ("GHRSST L2P or L3", {}, 289.75, 0.5),
    ("GHRSST L2P or L3", dict(sses_bias=EMPTY), 290, 0.5),
    ("GHRSST L2P or L3", dict(adjusted_sea_surface_temperature=EMPTY), 289.75, 0.5),
    ("GHRSST L3S", dict(adjusted_sea_surface_temperature=pixels(291 + V, **KELVIN),
                        adjusted_standard_deviation_error=pixels(0.3, **KELVIN)), 291, 0.3),
    ("AVHRR Pathfinder", dict(sses_bias=EMPTY, sses_standard_deviation=EMPTY,
                              pathfinder_quality_level=pixels(7, "i1")), 290, None),
], ids=["L3", "an empty bias", "an empty adjustment", "L3S", "Pathfinder"])
def test_ghrsst(product, changes, expected, error):
    grid(**{**SST, **changes})
    value, sd, _ = read("a.nc", product)
    close(value, without(expected + V, 0, 1, 2, 3), 1e-4)
    assert np.allclose(sd, error) if error else (sd > 0).all()


def test_a_named_temperature_loses_only_the_pixels_that_are_bad():
    grid(**SST)
    close(points("a.nc --var sea_surface_temperature")[3], without(290 + V, 0, 1), 1e-4)
    close(points("a.nc --raw")[3], without(290 + V), 1e-4)


def test_the_age_of_another_field_dates_no_pixel():
    grid(wind_speed_dtime_from_sst=pixels(-72, units="hour"), **SST)
    close(points("a.nc")[2] - DAY, 0.5)
    grid(adi_dtime_from_sst=pixels(-72, units="hour"), **SST, sst_dtime=pixels(8640, units="second"))
    close(points("a.nc")[2] - DAY, 0.6)


def test_ghrsst_level_4():
    grid(analysed_sst=pixels(np.where(N == 0, np.nan, 290 + V), **KELVIN),
         analysis_error=pixels(0.4, **KELVIN))
    value, sd, _ = read("a.nc", "GHRSST L4")
    close([value, sd], [without(290 + V, 0), without(0.4, 0)], 1e-4)
    close(imported("a.nc --as obs")[1]["mask"], N > 0)


def granule(**variables):
    lines = {f"scan_line_attributes__{name}": ("lines", values, {"units": units}) for name, values, units in [
        ("year", [2020] * 3, "years"), ("day", [33] * 3, "days"),
        ("msec", 216e5 + 864 * J[:, 0], "milliseconds"),
        ("clon", [0.0] * 3, "degrees_east"), ("clat", [0.0] * 3, "degrees_north")]}
    write("a.nc", **lines, navigation_data__longitude=("lines controls", K - 40.0, {"units": "degrees_east"}),
          navigation_data__latitude=("lines controls", J + 35.0, {"units": "degrees_north"}),
          **{f"geophysical_data__{name}": variable for name, variable in variables.items()})


def test_nasa_ocean_colour_level_2():
    granule(Rrs_443=pixels(2 * V), chlor_a=pixels(V), l2_flags=pixels(
        np.choose(np.minimum(N, 4), [2, 4, 512, -2**31, 0]), "i4", flag_masks=np.int32([2, 4, 512, -2**31]),
        flag_meanings="LAND PRODWARN CLDICE SPARE"))
    close(read("a.nc", "NASA ocean colour L2")[0], without(V, 0, 2))
    x, y, time, value, _ = points("a.nc --var Rrs_443")
    close([x, y, time - DAY, value], [without(a, 0, 2) for a in (K - 40, J + 35, 32.25 + 1e-5 * J, 2 * V)])


def test_nasa_temperature():
    granule(sst=pixels(V), l2_flags=pixels(0, "i4"), qual_sst=pixels(np.where(N < 5, N, 0), "i1"))
    close(read("a.nc", "NASA's temperature")[0], without(V, 2, 3, 4))
    close(points("a.nc --var sst")[3], without(V, 3, 4))


def test_nasa_ocean_colour_level_3():
    for day, start, end in (0, "2019-12-31T23:10", "2020-01-02T01:55"), (1, "2020-01-02T00:45",
                                                                         "2020-01-03T02:50"):
        write(f"{day}.nc", lat=("lat", 35 + J[:, 0]), lon=("lon", K[0] - 40), Kd_490=("lat lon", V + day),
              palette=("rgb colour", np.zeros((3, 256), "u1")))
        label(f"{day}.nc", time_coverage_start=f"{start}:01.000Z", time_coverage_end=f"{end}:00.000Z")
    read("0.nc", "NASA ocean colour L3")
    header, data = imported("0.nc 1.nc")
    close(data["truth"], [V, V + 1])
    assert (header.time.first, header.time.step) == (DAY + 0.5, 1)


@pytest.mark.parametrize("name", ["cdr_seaice_conc", "F17_ICECON"])
def test_nsidc_ice_packed_and_unpacked(name):
    stored = np.choose(np.minimum(N, 2), [254, 251, 10 * (N - 1)])
    codes = dict(valid_range=np.uint8([0, 100]), flag_values=np.uint8([251, 254]),
                 flag_meanings="pole_hole land")
    for variable in pixels(stored / 100, **codes), pixels(stored, "u1", scale_factor=np.float32(0.01),
                                                          **codes):
        grid(stdev=pixels(0), **{name: variable})
        close(read("a.nc", "NSIDC ice")[0], without(stored / 100, 0, 1))
        assert imported("a.nc --as obs")[1]["mask"][0, 0] == 0
    assert imported("a.nc --as obs")[1]["mask"][0, 1] == 1  # the hole is to be filled


def test_osi_saf_ice():
    grid(raw_ice_conc_values=pixels(104), ice_conc=pixels(N, units="%"),
         total_uncertainty=pixels(3, units="%"),
         status_flag=pixels(np.where(N < 3, 1 << N, 0), "i2", flag_masks=np.int16([1, 2, 4]),
                            flag_meanings="land lake open_water_filtered"))
    close(read("a.nc", "OSI SAF ice")[:2], [without(N, 0), without(3, 0)])


def letters(*rows):
    return np.array([list(row) for row in rows], "S1")


def test_argo():
    """In real time; adjusted; with its top spoilt in delayed mode; badly placed; and starting deep."""
    cast, fill = "N_PROF N_LEVELS", {"_FillValue": 99999.0}
    pressure, raw = np.array([[2, 8, 50.0]] * 4 + [[400, 500, 600]]), 20 - np.arange(15.0).reshape(5, 3)
    adjusted = np.where(letters("...", "xxx", ".xx", "...", "...") == b"x", raw + 0.5, 99999)
    write("a.nc", JULD=("N_PROF", np.arange(5) / 10, DAYS), JULD_QC=("N_PROF", letters("11111")[0]),
          LONGITUDE=("N_PROF", np.arange(5.0)), LATITUDE=("N_PROF", np.ones(5)),
          POSITION_QC=("N_PROF", letters("18141")[0]), PRES=(cast, pressure, {"units": "decibar"}),
          PSAL=(cast, raw + 15), PSAL_QC=(cast, letters("411", "111", "111", "111", "111")),
          TEMP=(cast, raw, fill), TEMP_QC=(cast, letters("111", "311", "111", "111", "111")),
          TEMP_ADJUSTED=(cast, adjusted, fill),
          TEMP_ADJUSTED_QC=(cast, letters("   ", "111", "411", "   ", "   ")))
    close(read("a.nc", "Argo")[0], [20, 17.5, 13.5])
    close(points("a.nc --var PSAL")[3], [34, 32, 29])
    close(points("a.nc --depth 50")[3], [18, 15.5, 12.5])
    close(points("a.nc --raw --level all")[3], raw.ravel())


@pytest.mark.parametrize("spell", [str, lambda names: names.replace("_", " ").title()],
                         ids=["plain", "words"])
def test_argo_as_text(spell):
    pathlib.Path("a.csv").write_text(
        spell("time,longitude,latitude,cycle_number,pres,temp,temp_qc,temp_adjusted,temp_adjusted_qc\n") +
        "2020-01-01,1,2,1,3,30,4,NaN,\n2020-01-01,1,2,1,6,20,1,NaN,\n2020-01-01,1,2,1,90,9,1,NaN,\n"
        "2020-01-02,1,3,2,4,21,1,21.5,1\n")
    close(read("a.csv", "Argo")[0], [20, 21.5])


def test_copernicus_in_situ():
    """Its places and their flags lie on axes of their own, as many as the times and the depths."""
    write("a.nc", TIME=("TIME", np.arange(3) / 10, DAYS), TIME_QC=("TIME", np.int8([1, 1, 1])),
          LONGITUDE=("LONGITUDE", [1.0, 2, 3]), LATITUDE=("LATITUDE", [4.0, 5, 6]),
          POSITION_QC=("POSITION", np.int8([1, 4, 1])), DEPH=("TIME DEPTH", [[30, 5, 1.0]] * 3, METRES),
          PSAL=("TIME DEPTH", np.ones((3, 3))), TEMP=("TIME DEPTH", V[:, :3]),
          TEMP_QC=("TIME DEPTH", np.int8([[1, 1, 1], [1, 1, 1], [1, 2, 3]])))
    close(read("a.nc", "Copernicus or OceanSITES in situ")[0], [V[0, 2], V[2, 1]])
    close(points("a.nc")[:2], [[1, 3], [4, 6]])


def test_a_files_own_meanings_beat_the_table():
    track("a.nc", 1, [2, 3, 4], LINES, 0, TEMP=("time", V[0, :3]),
          TEMP_QC=("time", np.int8([4, 1, 3]), {"flag_values": [1, 3, 4], "flag_meanings": "bad fair best"}))
    close(points("a.nc")[3], V[0, [0, 2]])


def test_any_other_file_gives_a_usual_variable_but_not_as_its_mdt():
    maps(sla=("time lat lon", np.ones((3, 4, 6)), METRES))
    close(imported("a.nc")[1]["truth"], 1)
    assert "--var" in refusal("nc-import a.nc --as mdt")


def test_two_kinds_of_height_are_not_mixed():
    for name in "sla", "adt":
        track(f"{name}.nc", 1, [2, 3, 4], LINES, 0, v=None, **{name: ("time", V[0, :3], METRES)})
    assert "absolute" in refusal("nc-import sla.nc adt.nc --as points")
