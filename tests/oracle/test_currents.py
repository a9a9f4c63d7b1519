"""currents and nc-export --names duacs, against closed forms and DUACS's own velocities."""
import netCDF4
import numpy as np
import pytest
from scipy.ndimage import binary_erosion

import svt
from pipes import attempt, decode, encode, refusal, run

G, OMEGA, RADIUS = 9.81, 7.2921e-5, 6371e3


def sphere(x, y, units="m", **arrays):
    axes = {2: "y,x", 3: "time,y,x", 4: "time,member,y,x"}
    header = svt.Header(svt.Axis(len(x), listed=list(x)), svt.Axis(len(y), listed=list(y)),
                        svt.Axis(1, 19000),
                        {name: svt.Variable(axes[a.ndim], "float64", units) for name, a in arrays.items()},
                        "geographic", "standard",
                        {"member": a.shape[1] for a in arrays.values() if a.ndim == 4})
    return encode(header, arrays)


def wave(x, y, k=20):
    """h = sin(k lambda) cos(k phi) / 10, its velocity, and the curl of that by tiny differences."""
    def flow(lam, phi):
        factor = k / 10 * G / (2 * OMEGA * np.sin(phi) * RADIUS)
        return (factor * np.sin(k * lam) * np.sin(k * phi),
                factor * np.cos(k * lam) * np.cos(k * phi) / np.cos(phi))
    lam, phi = np.meshgrid(np.radians(x), np.radians(y))
    e = 1e-6
    curl = (flow(lam + e, phi)[1] - flow(lam - e, phi)[1] - flow(lam, phi + e)[0] * np.cos(phi + e)
            + flow(lam, phi - e)[0] * np.cos(phi - e)) / (2 * e * RADIUS * np.cos(phi))
    u, v = flow(lam, phi)
    return np.sin(k * lam) * np.cos(k * phi) / 10, dict(ugos=u, vgos=v, vorticity=curl)


def misfit(got, wanted):
    return np.abs(got[0] - wanted) / np.abs(wanted).max()


@pytest.mark.parametrize("south", [30, -45])
def test_a_wave_has_its_closed_form_up_to_the_shore_and_on_uneven_rows(south):
    x, y = np.arange(-60, -50, 0.25), south + np.linspace(0, 3, 41) ** 1.2 * 2.5
    h, wanted = wave(x, y)
    mask = np.ones(h.shape)
    mask[15:22, 12:20] = 0
    stream = sphere(x, y, "cm", estimate=np.where(mask, 100 * h, 1e6)[None], mask=mask)
    got = decode(run("currents", stream))[1]
    for name, anywhere in ("ugos", 3e-4), ("vgos", 3e-4), ("vorticity", 1e-2):
        error = misfit(got[name], wanted[name])
        assert (np.isnan(error) == (mask == 0)).all() and np.nanmax(error) < anywhere, name
        assert error[25:-2, 2:-2].max() < 2e-5, name
    np.testing.assert_allclose(got["eke"], (got["ugos"] ** 2 + got["vgos"] ** 2) / 2, rtol=1e-5)


def test_the_globe_has_no_seam_and_no_flow_at_the_equator():
    x, y = np.arange(0, 360, 3.), np.arange(-20, 21, 2.) + 0.5
    h, wanted = wave(x, y, 4)
    result = attempt("currents", sphere(x, y, estimate=h[None]))
    error = misfit(decode(result.stdout)[1]["vgos"], np.where(np.abs(y[:, None]) > 5, wanted["vgos"], 0))
    assert b"5 rows within 5 degrees" in result.stderr
    assert (np.isnan(error) == (np.abs(y[:, None]) < 5)).all() and np.nanmax(error) < 1e-4


def test_a_bowl_on_a_plane_turns_as_a_solid_and_a_strait_carries_flow_along_it():
    x, y = np.meshgrid(np.arange(9.) * 10 - 40, np.arange(7.) * 10 - 30)
    mask = np.ones(x.shape)
    mask[[0, 2], :] = 0
    header = svt.Header(svt.Axis(9, -40, 10), svt.Axis(7, -30, 10), svt.Axis(1),
                        {"h": svt.Variable("y,x", "float64", "m"), "mask": svt.Variable("y,x")},
                        attributes={"x_units": "km", "y_units": "km"})
    stream = encode(header, {"h": 1e-4 * (x * x + y * y), "mask": mask})
    got, rate = decode(run("currents --var h --latitude 30", stream))[1], 2e-10 * G / OMEGA
    np.testing.assert_allclose(got["vorticity"][3:], 2 * rate, rtol=1e-6)
    np.testing.assert_allclose(got["vgos"][1], rate * 1e3 * x[1], atol=1e-6)
    assert (got["ugos"][1] == 0).all()
    assert "--latitude" in refusal("currents --var h", stream, status=2)


@pytest.fixture
def ensemble():
    x, y = np.arange(10, 14, 0.25), np.arange(40, 43, 0.25)
    (h, eddy), (mdt, mean) = wave(x, y), wave(x, y, 7)
    factors = np.array([0.5, 1, 2, -1])
    return sphere(x, y, estimate=h[None], sd=np.abs(h)[None], members=factors[None, :, None, None] * h,
                  mdt=mdt), eddy, mean, factors


def test_mdt_adds_to_the_flow_but_not_to_eke_and_members_give_the_errors(ensemble):
    stream, eddy, mean, factors = ensemble
    got = decode(run("currents --members", stream))[1]
    energy = (eddy["ugos"] ** 2 + eddy["vgos"] ** 2) / 2
    wanted = {"ugos": eddy["ugos"] + mean["ugos"], "vgosa": eddy["vgos"],
              "eke": energy * (factors ** 2).mean(),
              "vgos_sd": np.abs(eddy["vgos"]) * factors.std(ddof=1),
              "eke_sd": energy * (factors ** 2).std(ddof=1),
              "ugos_members": factors[:, None, None] * eddy["ugos"] + mean["ugos"]}
    for name in wanted:
        assert misfit(got[name], wanted[name]).max() < 1e-3, name
    absolute = decode(run("currents --absolute", stream))[1]
    assert misfit(absolute["ugosa"], eddy["ugos"] - mean["ugos"]).max() < 1e-3


def test_what_is_no_sea_level_is_refused(tmp_path):
    x, h = np.arange(30., 34), np.zeros((1, 4, 4))
    assert "no sea level" in refusal("currents", sphere(x, x, "K", estimate=h))
    assert "--units m" in refusal("currents", sphere(x, x, "", estimate=h))
    assert "condsim" in refusal("currents --members", sphere(x, x, estimate=h))
    assert "metres" in refusal("nc-export --names duacs a.nc", sphere(x, x, "cm", estimate=h),
                               cwd=tmp_path)


def test_a_script_for_duacs_finds_its_names(ensemble, tmp_path):
    given = decode(ensemble[0])[1]
    run("currents | tee s.svt | nc-export --names duacs a.nc; nc-export --names duacs-adt b.nc < s.svt; "
        "svt-select --drop mdt s.svt | currents | nc-export --names duacs c.nc", ensemble[0], tmp_path)
    a, b, c = (netCDF4.Dataset(tmp_path / f"{name}.nc") for name in "abc")
    assert a["sla"].dimensions == ("time", "latitude", "longitude") and a["longitude"][0] == 10
    assert a["time"][0] == 19000 + 7305 and a["time"].units.startswith("days since 1950-01-01")
    np.testing.assert_allclose(a["adt"][:], given["estimate"] + given["mdt"])
    np.testing.assert_allclose(b["sla"][:], given["estimate"] - given["mdt"])
    np.testing.assert_array_equal(a["err_sla"][:], given["sd"])
    np.testing.assert_array_equal(c["ugosa"][:], c["ugos"][:])
    assert a["ugos"].standard_name == "surface_geostrophic_eastward_sea_water_velocity"
    assert c["ugos"].standard_name.endswith("assuming_sea_level_for_geoid") and "adt" not in c.variables


@pytest.mark.parametrize("height, suffix, offshore", [("sla", "a", 0.03), ("adt", "", 0.07)])
def test_the_black_sea_has_the_velocities_of_duacs(public_data, height, suffix, offshore):
    path, = public_data.glob("variety/dt_blacksea_allsat_phy_l4_*.nc")
    ours = decode(run(f"nc-import {path} --var {height} --as estimate | currents"))[1]
    for name in "ugos", "vgos":
        theirs = netCDF4.Dataset(path)[name + suffix][0].filled(np.nan)
        known = np.isfinite(theirs)
        error = (ours[name][0] - theirs)[binary_erosion(np.isfinite(ours[name][0]), np.ones((5, 5))) & known]
        assert np.sqrt(np.mean(error ** 2)) < offshore * np.nanstd(theirs)
        assert np.corrcoef(ours[name][0][known], theirs[known])[0, 1] > 0.99


def test_without_members_the_errors_of_the_flow_come_from_sd():
    mapped = run("qg-sim --size 40x40 --cell-km 15 --steps 24 --spin-up 150 --seed 2"
                 " | obs-mask --sat nadir4 --noise 0.01 | infer --model sea-level")
    found, true = (decode(run(f"currents --var {name}", mapped))[1] for name in ("estimate", "truth"))
    assert "ugos_sd" not in true and "vorticity_sd" not in found
    for name in "ugos", "vgos":
        misses = (found[name] - true[name]) / found[f"{name}_sd"]
        assert 0.7 < misses[4:-4, 3:-3, 3:-3].std() < 1.4
    header, data = decode(mapped)
    header.variables["sd"].units = "cm"
    again = decode(run("currents", encode(header, {**data, "sd": 100 * data["sd"]})))[1]
    np.testing.assert_allclose(again["ugos_sd"], found["ugos_sd"], rtol=1e-5)
