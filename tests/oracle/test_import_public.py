"""Real files, as their producers wrote them, against the counts and means that netCDF4-python reads."""
import json

import netCDF4
import numpy as np
import pytest

from files import close, points
from pipes import refusal, run

CURRENT = "eastward_eulerian_current_velocity"
SINCE_1950 = "--time-units 'days since 1950-01-01'"

# file, options, valid, mean, first date
MAPS = [
    ("gridded/dt_med_allsat_phy_l4_2005T2.nc", "--var adt", 1522874, -0.091844, "2005-04-01"),
    ("gridded/oisst_tasman_2007_2014.nc", "--var sst", 2749602, 15.9706, "2007-01-01"),
    ("gridded/alboranSST_small.nc", "--var SST", 121243, 18.7969, "2017-05-14"),
    ("variety/reduced.nc", "--var sst", 11752, 12.9941, "1981-12-31"),
    ("gridded/chlorophyll_oahu_monthly.nc", "", 82090, 0.166212, "1998-01-01"),
    ("variety/nsidc_sea_ice_north.nc", "--raw", 55843, 0.31212, "2022-12-01"),
    ("variety/era5_waves_dutch_coast.nc", "--var mwd", 7571, 309.732, "2017-10-27"),
    ("variety/sub.nc", "--var u --level 0", 810, 9.66391, "2017-08-20T01:00"),
    ("variety/sub.nc", "--var u --level 1", 810, 9.28041, "2017-08-20T01:00"),
    ("variety/3B42_Daily.19991231.7.test.nc", "--date name", 20, 0.0135, "1999-12-31"),
    ("variety/tcw.nc", "--var tcw", 325872, 21.8343, "2002-07-01T12:00"),
    ("variety/A1B_north_america.nc", "--var air_temperature", 435120, 286.478, "1860-06-01"),
    ("variety/dt_blacksea_allsat_phy_l4_*.nc", "--var adt", 2957, 0.372463, "2016-07-07"),
    ("variety/dt_med_allsat_msla_h_*.nc", "--var sla", 17280, 0.0177294, "2014-02-21"),
    ("variety/20020101*.nc", f"--var {CURRENT}", 2552, -0.0134421, "2002-01-01"),
    ("variety/20020102*.nc", f"--var {CURRENT}", 2552, -0.0518211, "2002-01-02"),
    ("variety/20020103*.nc", f"--var {CURRENT}", 2552, -0.0588041, "2002-01-03"),
]
POINTS = [
    ("tracks/gulfstream_2022_saral.nc", "--var sla", 53478, 0.09684, "2022-01-22"),
    ("tracks/gulfstream_2022_sentinel3a.nc", "--var sla", 59041, 0.0972626, "2022-01-22"),
    ("tracks/gulfstream_2022_jason3.nc", "--var sla", 9033, 0.0164426, "2022-01-22"),
    ("tracks/gulfstream_2022_cryosat2.nc", "--var sla", 19514, 0.0996796, "2022-01-22"),
    ("tracks/north_atlantic_2022_saral.nc", "--var sla", 1213583, 0.0640121, "2022-04-02"),
    ("tracks/l3_c2_subset.nc", "--var sla_unfiltered", 905, 0.0439028, "2016-12-20"),
    ("tracks/dt_med_al_adt_vfec_*.nc", "--var ADT", 182, -0.0333626, "2014-01-01"),
    ("tracks/nrt_blacksea_al_*_20190101_*.nc", "--var sla_filtered", 76, -0.0169211, "2019-01-01"),
    ("tracks/nrt_blacksea_al_*_20190102_*.nc", "--var sla_filtered", 68, -0.0168088, "2019-01-02"),
    ("tracks/ADT_*.dat", f"--columns lon,lat,time,value {SINCE_1950}", 11371, -0.0955007, "2014-05-15"),
    ("tracks/SWOT_L3_*.nc", "--var ssha_filtered --date 2023-04-01", 17851, 0.0163612, "2023-04-01"),
    ("tracks/karin_l3_pass_155_20230726.nc", "--raw", 15753, 0.110054, "2023-07-26"),
    ("tracks/argo_erddap_rows.nc", "--raw --level all", 7391, 11.4836, "2001-12-31"),
    ("tracks/input_ssh_karin_013_080.nc", "--var ssh_karin", 59973, 0.179501, "2010-03-11"),
    ("variety/eNATL60-*.nc", "--date name", 154032, -0.398831, "2009-08-15"),
]


def summary(folder, arguments):
    return json.loads(run(f"nc-import {arguments} | svt-info --json", cwd=folder))


@pytest.mark.parametrize("case", MAPS + POINTS, ids=lambda case: case[0])
def test_count_mean_and_first_date(public_data, case):
    path, options, valid, mean, date = case
    role, name = ("truth", "truth") if case in MAPS else ("points", "points_value")
    found = summary(public_data, f"{path} {options} --as {role}")
    assert found["variables"][name]["valid"] == valid
    assert found["variables"][name]["mean"] == pytest.approx(mean, rel=5e-6)
    assert found["time"]["first_date"].startswith(date)


@pytest.mark.parametrize("arguments, option", [
    ("variety/sub.nc --var u", "--level"),
    ("variety/3B42*.nc", "--date"),
    ("variety/eNATL60-*.nc", "--date"),
    ("variety/eNATL60-*.nc --date name", "--grid"),
    ("tracks/SWOT_L3_*.nc --var ssha_filtered --as points", "--date"),
    ("tracks/ADT_*.dat --as points", "--columns"),
])
def test_the_message_names_the_option(public_data, arguments, option):
    assert option in refusal(f"nc-import {arguments}", cwd=public_data)


def test_argo_gives_the_top_good_adjusted_value_of_each_profile(public_data):
    path = public_data / "tracks/argo_erddap_rows.nc"
    with netCDF4.Dataset(path) as file:
        time, y, pressure, value, flag = (file[name][:] for name in "time latitude pres_adjusted "
                                          "temp_adjusted temp_adjusted_qc".split())
    good = np.flatnonzero(np.isin(flag, ["1", "2"]))
    tops = {(time[i], y[i]): i for i in sorted(good, key=lambda i: -pressure[i])}.values()
    reach = 10 + 1.05 * pressure.min()
    close(np.sort(points(path)[3]), sorted(value[i] for i in tops if pressure[i] <= reach))


@pytest.mark.parametrize("path, sea", [("variety/nsidc_sea_ice_north.nc", 55843),
                                       ("gridded/chlorophyll_oahu_monthly.nc", 17 * 21 - 45)])
def test_a_products_land_is_not_left_to_be_filled(public_data, path, sea):
    mask = summary(public_data, f"{path} --as obs")["variables"]["mask"]
    assert round(mask["mean"] * mask["valid"]) == sea


def test_clouds_are_not_land(public_data):
    found = summary(public_data, "gridded/alboranSST_small.nc --var SST --as obs")
    assert found["time"]["count"] == 11
    assert found["variables"]["mask"]["mean"] == pytest.approx(0.36670467)


def test_an_ephemeris_is_a_table_too(public_data):
    path = "tracks/ephemeris_science_sept2015_ell.txt"
    rows = [line for line in (public_data / path).read_text().splitlines() if not line.startswith("#")]
    found = summary(public_data, f"{path} --as points --columns time,lon,lat,height "
                                 "--time-units 'seconds since 2015-09-01'")
    assert found["variables"]["points_value"]["valid"] == len(rows)


@pytest.mark.parametrize("name, arguments, valid, mean", [
    ("mdt", "fields/mdt_north_atlantic.nc", 29327, 0.260878),
    ("rossby_radius", "fields/rossrad.dat --coords 2,1 --var 4 --grid 0.5,359.5,-89.5,89.5,1",
     31927, 59.3586),
])
def test_static_fields(public_data, name, arguments, valid, mean):
    found = summary(public_data, f"{arguments} --as {name}")["variables"][name]
    assert found["valid"] == valid and found["mean"] == pytest.approx(mean, rel=5e-6)
