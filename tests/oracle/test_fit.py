"""train --method fit: it recovers a known prior, and its models map and calibrate."""
import numpy as np
import pytest

import svt
from dense import Prior, coast, constant_theta
from pipes import attempt, decode, encode, fields, refusal, run

PLAIN = "train --method fit --quiet --likelihood-only --knot-spacing 0 --mean-map no"


def tensor(model):
    """H11, H12 and H22 at each cell."""
    gamma, beta, v1, v2 = (model["theta_" + name] for name in ("gamma", "beta", "v1", "v2"))
    return np.array([gamma + beta * v1 * v1, beta * v1 * v2, gamma + beta * v2 * v2])


def without(stream, *names):
    header, data = decode(stream)
    header.variables = {name: v for name, v in header.variables.items() if not name.startswith(names)}
    header.attributes = {}
    return encode(header, data)


@pytest.fixture(scope="module")
def known():
    return without(
        run("spde-sim --size 24x20 --steps 480 --spin-up 60 --kappa 0.5 --tau 0.3 --gamma 0.7 --beta 1.5 "
            "--v 0.8,0.6 --m 0.3,-0.2 --seed 4 | obs-mask --random 0.1 --noise 0.02"), "theta_")


@pytest.mark.once
def test_a_constant_theta_and_its_order_are_recovered_from_truth(known):
    header, model = decode(run(PLAIN + " --noise-alpha 0", known))
    assert header.attributes["spde_alpha"] == "4"
    for name, value in dict(kappa=0.5, tau=0.3).items():
        np.testing.assert_allclose(model["theta_" + name], value, rtol=0.03)
    # Beside this much diffusion, the advection has a standard error of about 0.04.
    np.testing.assert_allclose([model["theta_m1"][0, 0], model["theta_m2"][0, 0]], [0.3, -0.2], atol=0.09)
    np.testing.assert_allclose(tensor(model)[:, 0, 0], [1.66, 0.72, 1.24], rtol=0.05)


@pytest.mark.once
def test_theta_and_the_noise_are_recovered_from_observations_alone():
    stream = run(
        "spde-sim --size 48x48 --steps 56 --edges periodic --spin-up 40 --alpha 2 --kappa 0.4 --tau 1 "
        "--gamma 1 --m 1,0 --seed 2 | obs-mask --random 0.12 --noise 0.2")
    header, model = decode(run(PLAIN + " --alpha 2 --noise-alpha 0 --valid 48..",
                               without(stream, "theta_", "truth", "obs_sd")))
    assert float(header.attributes["spde_nugget"]) == pytest.approx(0.2, rel=0.3)
    for name, value in dict(kappa=0.4, tau=1, m1=1).items():
        np.testing.assert_allclose(model["theta_" + name], value, rtol=0.25)
    np.testing.assert_allclose(tensor(model)[:, 0, 0], [1, 0, 1], atol=0.3)


def test_a_varying_theta_and_a_mean_map_are_found_and_map_well(tmp_path):
    shape = (220, 16, 24)
    theta, ramp = constant_theta(shape, beta=4, kappa=0.6), np.linspace(0, np.pi / 2, 24)
    theta["v1"][:], theta["v2"][:] = np.cos(ramp), np.sin(ramp)
    prior = Prior(theta, coast(16, 24), alpha=2, start="stationary")
    header, data = decode(run("spde-sim --from -", prior.stream()))
    data["truth"] += 10 + np.sin(np.arange(16.0))[:, None]
    stream = run("obs-mask --random 0.2 --noise 0.05", without(encode(header, data), "theta_"))
    run(
        "train --method fit --quiet --alpha 2 --noise-alpha 0 --epochs 4 "
        "--train ..99 --valid 100..159 > model",
        stream, tmp_path)
    model = svt.load(tmp_path / "model")[1]
    for found, true in zip(tensor(model), tensor({"theta_" + k: v[0] for k, v in theta.items()})):
        assert np.corrcoef(found[prior.mask], true[prior.mask])[0, 1] > 0.85
    mapped = decode(run("svt-select --time 160.. | infer --model model | condsim --model model --members 24",
                        stream, tmp_path))[1]
    error = (mapped["estimate"] - mapped["truth"])[:, prior.mask]
    assert (np.isfinite(mapped["members"]) == prior.mask).all()
    assert np.sqrt(np.mean(mapped["sd"][:, prior.mask]**2) / np.mean(error**2)) == pytest.approx(1, abs=0.07)
    part = decode(run("svt-select --time ..2 --box 4,12,3,9 | infer --model model", stream, tmp_path))[1]
    np.testing.assert_array_equal(part["theta_kappa"][:2], model["theta_kappa"][3:5, 4:13])
    other = run("spde-sim --size 30x30 --steps 2 | obs-mask --random 0.1")
    assert "--knot-spacing 0" in refusal("infer --model model", other, cwd=tmp_path)
    coarse = run("spde-sim --size 8x8 --steps 2 --spacing 2,2,1 | obs-mask --random 0.1")
    assert "resolution" in refusal("infer --model model", coarse, cwd=tmp_path)


@pytest.mark.once
def test_tuning_lowers_the_error_where_the_spde_is_the_wrong_model():
    stream = without(run("spde-sim --size 20x20 --steps 70 --alpha 4 --noise-alpha 2 --kappa 0.4 "
                         "| obs-mask --random 0.05 --noise 0.001"), "theta_")
    common = "train --method fit --quiet --alpha 2 --noise-alpha 0 --knot-spacing 0 --mean-map no "
    likeliest, tuned = (float(decode(run(common + option, stream))[0].attributes["validation_rmse"])
                        for option in ("--likelihood-only", "--epochs 25"))
    assert tuned < 0.98 * likeliest


@pytest.mark.parametrize("memory, low, high", [
    pytest.param(0, 0, 0.35, marks=pytest.mark.once), (0.85, 0.75, 0.95)])
def test_the_memory_of_the_noise_is_found_from_sparse_observations(memory, low, high, tmp_path):
    stream = run("spde-sim --size 20x20 --steps 360 --edges periodic --spin-up 60 --alpha 2 --kappa 0.7 "
                 f"--gamma 3 --noise-memory {memory} | obs-mask --random 0.04 --noise 0.02")
    run("train --method fit --quiet --alpha 2 --noise-alpha 0 --knot-spacing 0 --mean-map no --epochs 12 "
        "--train ..239 --valid 240..319 > model", without(stream, "truth", "theta_"), tmp_path)
    attributes = svt.load(tmp_path / "model")[0].attributes
    assert low < float(attributes["spde_noise_memory"]) < high
    test = run("svt-select --time 320..", stream)
    best = decode(run("spde-precision --edges closed | infer", test))[1]
    mapped = decode(run("infer --model model", test, tmp_path))[1]
    squares, least = (np.mean((data["estimate"] - data["truth"])**2) for data in (mapped, best))
    assert squares < 1.06 * least
    # The spread is scaled on what is withheld, so it takes the whole series to tell it this closely.
    drawn = decode(run("infer --model model | condsim --model model --members 4", stream, tmp_path))[1]
    squares = np.mean((drawn["estimate"] - drawn["truth"])**2)
    assert np.sqrt(np.mean(drawn["sd"]**2) / squares) == pytest.approx(1, abs=0.1)


@pytest.mark.once
def test_the_spread_follows_a_variance_that_differs_from_place_to_place(tmp_path):
    header, data = decode(run("spde-sim --size 32x10 --steps 200 --alpha 2 --kappa 0.5 --gamma 2"))
    data["truth"] *= np.geomspace(0.3, 3, 32, dtype="f4")
    stream = run("obs-mask --random 0.05 --noise 0.001", without(encode(header, data), "theta_"))
    run("train --method fit --quiet --alpha 2 --noise-alpha 0 --mean-map no --epochs 3 "
        "--train ..99 --valid 100..159 > model", without(stream, "truth"), tmp_path)
    mapped = decode(run("infer --model model | condsim --model model --members 16", stream, tmp_path))[1]
    for side in (np.s_[..., 2:10], np.s_[..., 22:30]):
        squares = np.mean((mapped["estimate"] - mapped["truth"])[side]**2)
        assert np.sqrt(np.mean(mapped["sd"][side]**2) / squares) == pytest.approx(1, abs=0.25)


def test_a_few_days_give_no_drift_and_no_map_of_the_variance():
    stream = run("spde-sim --size 16x16 --steps 8 --alpha 2 --m 1,0 | obs-mask --random 0.4 --noise 0.05")
    model = decode(run("train --method fit --quiet --alpha 2 --noise-alpha 0 --epochs 1 --valid 5..",
                       without(stream, "truth", "theta_")))[1]
    assert not model["theta_m1"].any() and np.ptp(model["theta_tau"]) == 0


def test_a_noise_that_comes_out_white_is_mapped_as_white():
    stream = run("spde-sim --size 24x24 --steps 8 --alpha 2 --gamma 0.3 | obs-mask --random 0.9 --noise 0.2")
    header = decode(run("train --method fit --quiet --alpha 2 --valid 5..",
                        without(stream, "truth", "theta_")))[0]
    assert header.attributes.get("spde_noise_alpha", "0") == "0"


def test_a_short_budget_finds_the_few_clear_patches_to_validate_on():
    obs = decode(run("spde-sim --size 512x4 --steps 12 --alpha 2 | obs-mask --random 0.6"))[1]["obs"].copy()
    obs[6:, :, 60:] = np.nan
    model = run(PLAIN + " --alpha 2 --noise-alpha 0 --valid 6.. --minutes 0.001", fields(obs=obs))
    assert 0 < float(decode(model)[0].attributes["validation_rmse"]) < np.nanstd(obs)


def test_the_same_model_for_any_threads_and_it_maps_another_grid(known, tmp_path):
    options = ("--alpha 4 --noise-alpha 0 --knot-spacing 0 --mean-map no --epochs 2 "
               "--train ..29 --valid 30..39")
    models = [run(f"train --method fit --quiet {options} --threads {n}", known) for n in (1, 3)]
    assert models[0] == models[1]
    (tmp_path / "model").write_bytes(models[0])
    mapped = decode(run("spde-sim --size 30x7 --steps 2 | obs-mask --random 0.2 | infer --model model --sd",
                        cwd=tmp_path))[1]
    assert np.isfinite(mapped["sd"]).all()


def test_a_fit_driven_to_infinite_range_is_bounded_and_says_so():
    truth = np.broadcast_to(np.cumsum(np.random.default_rng(1).normal(size=30))[:, None, None], (30, 8, 8))
    outcome = attempt(PLAIN + " --alpha 2 --noise-alpha 0", run("obs-mask --random 0.3", fields(truth=truth)))
    assert outcome.returncode == 0 and b"warning: the range in space" in outcome.stderr
    assert all(np.isfinite(values).all() for values in decode(outcome.stdout)[1].values())


def test_a_fit_driven_to_zero_noise_is_bounded_and_says_so():
    stream = run("spde-sim --size 12x12 --steps 12 --noise-alpha 2 --kappa 0.3 | obs-mask --random 0.7")
    outcome = attempt(PLAIN + " --alpha 4 --noise-alpha 2", without(stream, "theta_", "truth"))
    assert outcome.returncode == 0 and b"noise of the observations is at its lower bound" in outcome.stderr


def test_what_cannot_be_fitted_is_named():
    obs = np.random.default_rng(2).normal(size=(12, 4, 4))
    assert "one value only" in refusal(PLAIN, fields(obs=np.ones_like(obs)))
    assert "no variable obs" in refusal(PLAIN, fields(truth=obs))
    obs[8:] = np.nan
    assert "choose another --valid" in refusal(PLAIN + " --valid 8..", fields(obs=obs))
