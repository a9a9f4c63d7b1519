"""miost, dynoi and bfn, as a user runs them."""
import pathlib

import numpy as np
import pytest

import svt
from pipes import decode, encode, refusal, run

DYNAMIC = ["dynoi", "bfn"]
OCEAN = pathlib.Path(__file__).resolve().parents[1] / "data/eddies.svt"


def stream(obs, south=30.0, units="m", **statics):
    """Days on cells of 0.25°, with an error of a hundredth of the largest value."""
    steps, ny, nx = obs.shape
    variables = {name: svt.Variable(units=units) for name in ("obs", "obs_sd")}
    variables |= {name: svt.Variable("y,x", units="" if name == "mask" else "km") for name in statics}
    header = svt.Header(svt.Axis(nx, -40, 0.25), svt.Axis(ny, south, 0.25), svt.Axis(steps, 18000.5),
                        variables, "geographic", "standard")
    return encode(header, {"obs": obs, "obs_sd": 0 * obs + np.nanmax(np.abs(obs)) / 100, **statics})


def estimate(method, given):
    return decode(run(f"infer --method {method}", given))[1]["estimate"]


def thinned(truth, share):
    return np.where(np.random.default_rng(0).random(truth.shape) < share, truth, np.nan)


def rms(values):
    return np.sqrt(np.mean(values ** 2))


@pytest.mark.parametrize("method, memory, latitude", [("dynoi", 30, 20), ("bfn", 100, -20)])
def test_a_rossby_wave_moves_on_through_days_without_observations(method, memory, latitude):
    """One wave solves the nonlinear equation, at ω = −βk / (K² + L⁻²)."""
    t, y, x = np.mgrid[:14, -12:12, -12:12]
    k, m, radius, cosine = 2 * np.pi / 450, 2 * np.pi / 900, 90, np.cos(np.radians(latitude))
    frequency = -2 * 6.3004 * cosine / 6371 * k / (k * k + m * m + radius ** -2)
    truth = 2 * np.cos(27.8 * (k * cosine * x + m * y) - frequency * t)
    obs = np.where(t < 6, thinned(truth, 0.15), np.nan)
    given = stream(obs, latitude - 3, "cm", rossby_radius=np.full((24, 24), radius))
    options = f"--{method}-memory {memory} --{method}-drift 0.01 --{method}-radius"
    right, still = (rms((estimate(f"{method} {options} {factor}", given) - truth)[10:, 6:-6, 6:-6])
                    for factor in (1, 0.2))
    assert right < 0.75 * still


def test_the_dynamics_improve_a_map_of_the_simulated_ocean():
    """It is stored, with its command in its history: being chaotic, it differs with each build of FFTW."""
    given = run("obs-mask --sat nadir4 --noise 0.01", OCEAN.read_bytes())
    truth = decode(given)[1]["truth"]
    miost, dynoi, bfn = (rms(estimate(method, given) - truth)  # its top layer drifts at 8.6 km a day
                         for method in ("miost", "dynoi --dynoi-drift 8.6", "bfn --bfn-drift 8.6"))
    assert max(dynoi, bfn) < 0.9 * miost and miost < 0.2 * truth.std()


@pytest.mark.parametrize("method", ["miost", *DYNAMIC])
def test_land_the_equator_and_empty_days(method):
    t, y, x = np.mgrid[:6, :52, :8]
    truth = 0.1 * np.sin(y / 6 + x / 5 + t / 20)
    sea = (np.abs(y[0] - 40) > 3) | (x[0] > 3)
    mapped = estimate(method, stream(np.where(t % 3 == 1, np.nan, thinned(truth, 0.2)), -2, mask=sea))
    assert np.isnan(mapped[:, ~sea]).all() and rms((mapped - truth)[:, sea]) < 0.01
    assert np.allclose(estimate(method, stream(np.full((1, 1, 1), 0.3))), 0.3)


@pytest.mark.parametrize("method", DYNAMIC)
def test_what_is_no_height_of_the_sea_is_refused(method):
    obs = 50 * np.sin(np.arange(3 * 8 * 8)).reshape(3, 8, 8).cumsum(1)
    assert "use --method fit" in refusal(f"infer --method {method}", stream(obs, units="degC"))
    assert "check the units" in refusal(f"infer --method {method}", stream(obs))


def test_bfn_survives_a_run_that_goes_wild():
    obs = thinned(np.random.default_rng(1).normal(0, 0.3, (8, 10, 10)), 0.5)
    wild = "bfn --bfn-radius 4 --bfn-memory 100 --bfn-damping 0.2 --bfn-noise 0.01 --bfn-reach 10"
    assert np.isfinite(estimate(wild, stream(obs, 15))).all()


def test_miosts_members_spread_as_far_as_its_map_errs():
    given = run("spde-sim --size 20x20 --steps 8 --seed 1 | obs-mask --random 0.1 --noise 0.01")
    data = decode(run("infer --method miost | condsim --members 8", given))[1]
    seen = np.isfinite(data["obs"])
    assert 0.7 < rms(data["sd"]) / rms(data["estimate"] - data["truth"]) < 1.4
    assert rms(data["sd"][seen]) < 0.7 * rms(data["sd"][~seen])
