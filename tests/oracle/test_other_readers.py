"""What nc-export writes, as xarray, CDO and NCO read it."""
import json

import numpy as np
import pytest
import xarray

from files import FIELD, close, maps
from pipes import run

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture(params=[("standard", "2020-02-28 2020-02-29 2020-03-01"),
                        ("360_day", "2020-02-28 2020-02-29 2020-02-30")], ids=lambda case: case[0])
def dates(request, in_empty_folder):
    calendar, days = request.param
    maps(time=("time", np.arange(3.0), {"units": "days since 2020-02-28 06:00", "calendar": calendar}))
    run("nc-import a.nc | nc-export b.nc")
    return [day + "T06:00:00" for day in days.split()]


def test_xarray(dates):
    with xarray.open_dataset("a.nc") as source, xarray.open_dataset("b.nc") as file:
        assert list(file.time.dt.strftime("%Y-%m-%dT%H:%M:%S").values) == dates
        assert (file.truth.units, file.x.units, file.y.units) == ("m", "degrees_east", "degrees_north")
        assert [line.split()[0] for line in file.history.splitlines()] == ["nc-import", "nc-export"]
        close(file.truth, FIELD)
        close(file.x, source.lon)
        close(file.y, source.lat)


def test_cdo(dates):
    assert run("cdo -s showtimestamp b.nc").decode().split() == dates
    assert run("cdo -s showunit b.nc").split() == [b"m"]
    assert b"lonlat" in run("cdo -s griddes b.nc")
    ours, theirs = (np.loadtxt(run(f"cdo -s outputtab,lon,lat,value {name}").splitlines())
                    for name in ("b.nc", "a.nc"))
    close(ours, theirs)


def test_nco(dates):
    shown = run("ncks --cal --dt_fmt=3 -C -v time b.nc").decode()
    assert all(date in shown for date in dates)
    file = json.loads(run("ncwa -h -a time b.nc c.nc && ncks --json c.nc"))
    assert file["attributes"]["history"].startswith("nc-import a.nc")
    assert file["variables"]["truth"]["attributes"]["units"] == "m"
    np.testing.assert_allclose(file["variables"]["truth"]["data"], FIELD.mean(0), rtol=1e-5)
