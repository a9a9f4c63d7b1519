"""infer and condsim without a model, against kriging with the dense covariance."""
import numpy as np
import pytest

from dense import Prior, coast, constant_theta, observe, random_theta
from pipes import attempt, decode, encode, refusal, run

CASES = {
    "stationary": lambda rng, shape: Prior(constant_theta(shape, beta=2, v1=1, v2=0.5), coast(*shape[1:]),
                                           start="stationary"),
    "varying": lambda rng, shape: Prior(random_theta(rng, shape), coast(*shape[1:]), 4, "upwind3", "zero",
                                        "spin-up", 3),
    "coloured": lambda rng, shape: Prior(random_theta(rng, shape, static=True), None, 2, "upwind1",
                                         "periodic", "free", 0, 2, 0.7, (2, 1.5, 1), latitude=30),
    "memory": lambda rng, shape: Prior(random_theta(rng, shape), coast(*shape[1:]), 2, start="spin-up",
                                       spin_up=2, noise_alpha=2, noise_memory=0.7),
    "static memory": lambda rng, shape: Prior(random_theta(rng, shape, static=True), noise_memory=0.6),
}


def problem(case, shape, fraction=0.25):
    rng = np.random.default_rng(7)
    return CASES[case](rng, shape), *observe(rng, shape, fraction)


def result(command, prior, **data):
    return decode(run(command, prior.stream(**data)))[1]


def assert_covariance(draws, expected):
    """Whitened draws (sample, value) have the identity as covariance, to within sampling error."""
    white = np.linalg.solve(np.linalg.cholesky(expected), draws.T)
    count = len(draws)
    assert abs(white @ white.T / count - np.eye(len(expected))).max() < 6.5 / np.sqrt(count)
    assert white.var() == pytest.approx(1, abs=5 * np.sqrt(2 / white.size))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("front", ("", "spde-precision |"))
def test_mean_and_sd(case, front):
    prior, obs, sd = problem(case, (6, 9, 12))
    background = np.random.default_rng(8).normal(size=obs.shape)
    mean, covariance = prior.posterior(obs - background, sd)
    for options in ("", "--sd"):
        data = result(f"{front} infer {options}", prior, obs=obs, obs_sd=sd, background=background)
        np.testing.assert_allclose(data["estimate"], background + mean, atol=1e-5)
    np.testing.assert_allclose(data["sd"], prior.spread(np.sqrt(np.diag(covariance))), rtol=1e-7)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("window, lead", [(1, None), (3, None), (4, None), (9, None), (3, 0), (2, 2)])
def test_windows(case, window, lead):
    prior, obs, sd = problem(case, (7, 5, 6))
    options = f"--window {window}" + ("" if lead is None else f" --lead {lead}")
    data = result(f"infer --sd --tolerance 1e-10 {options}", prior, obs=obs, obs_sd=sd)
    for t in range(7):
        first = max(0, min(t - window // 2, 7 - window))
        end, seen = min(first + window, 7), obs.copy()
        if lead is not None:
            first, end = max(0, t + 1 - lead - window), t + 1
            seen[max(0, end - lead):] = np.nan
        mean, covariance = prior.posterior(seen, sd, first, end)
        np.testing.assert_allclose(data["estimate"][t], mean[t - first], atol=1e-8)
        np.testing.assert_allclose(data["sd"][t],
                                   prior.spread(np.sqrt(np.diag(covariance)))[t - first], rtol=1e-7)


@pytest.mark.parametrize("case", (
    "stationary", "coloured", pytest.param("memory", marks=pytest.mark.once), "static memory"))
def test_a_long_series_in_blocks_sees_across_a_gap(case):
    prior, obs, sd = problem(case, (200, 4, 4), fraction=0.1)
    obs[50:110] = np.nan
    mean, _ = prior.posterior(obs, sd)
    np.testing.assert_allclose(result("infer", prior, obs=obs, obs_sd=sd)["estimate"], mean, atol=1e-4)


@pytest.mark.once
def test_a_long_memory_crosses_a_long_gap():
    prior = Prior(constant_theta((900, 1, 2), kappa=0.02), alpha=2, noise_memory=0.99)
    obs = np.full((900, 1, 2), np.nan)
    obs[[3, 500, 880], 0, [0, 1, 0]] = 40, -25, 10
    estimate = result("infer --window 900 --tolerance 1e-10", prior, obs=obs, obs_sd=obs * 0 + 1)["estimate"]
    np.testing.assert_allclose(estimate, prior.posterior(obs, obs * 0 + 1)[0], atol=1e-4)


def test_a_block_too_short_for_the_prior_is_reported():
    prior, obs, sd = problem("stationary", (30, 4, 4), fraction=0.02)
    outcome = attempt("infer --block 4", prior.stream(obs=obs, obs_sd=sd))
    assert outcome.returncode == 0 and b"raise --block" in outcome.stderr


def test_the_precision_in_the_stream_is_what_counts():
    prior, obs, sd = problem("varying", (3, 5, 6))
    header, data = decode(run("spde-precision", prior.stream(obs=obs, obs_sd=sd)))
    data["precision_d"] /= 3
    data["precision_e"] /= 3
    prior.theta["tau"] *= 3
    np.testing.assert_allclose(decode(run("infer", encode(header, data)))[1]["estimate"],
                               prior.posterior(obs, sd)[0], atol=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_covariance_of_draws_and_of_members(case):
    prior, obs, sd = problem(case, (3, 4, 5))
    background = np.full(obs.shape, 5.0)
    for conditioning, centre, expected in (("none", "background", prior.covariance()),
                                           ("exact", "estimate", prior.posterior(obs, sd)[1])):
        data = result(f"infer | condsim --members 10000 --conditioning {conditioning}", prior, obs=obs,
                      obs_sd=sd, background=background)
        members = np.moveaxis(data["members"], 1, 0)
        assert (np.isfinite(members) == prior.mask).all()
        assert_covariance((members - data[centre])[:, :, prior.mask].reshape(10000, -1), expected)
        np.testing.assert_allclose(data["sd"], members.astype(float).std(0, ddof=1), rtol=1e-4)


def test_members_follow_the_window_of_the_estimate():
    prior, obs, sd = problem("stationary", (6, 4, 5))
    exact = decode(stream := run("infer --window 2 --lead 1 --sd", prior.stream(obs=obs, obs_sd=sd)))[1]["sd"]
    np.testing.assert_allclose(decode(run("condsim --members 4000", stream))[1]["sd"], exact, rtol=0.06)


@pytest.mark.once
def test_members_of_noise_with_a_memory_continue_from_block_to_block():
    prior, obs, sd = problem("memory", (200, 4, 5))
    stream = run("infer", prior.stream(obs=obs, obs_sd=sd))
    blocks, whole, usual = (decode(run(f"condsim --members 3 {options}", stream))[1]["members"]
                            for options in ("--tolerance 1e-8", "--tolerance 1e-8 --window 200", ""))
    np.testing.assert_allclose(blocks, whole, atol=1e-5)
    assert np.nanstd(usual - whole) < 2e-3 * np.nanstd(whole)


def test_members_do_not_depend_on_blocks_or_on_their_number():
    prior, obs, sd = problem("coloured", (150, 4, 5))
    stream = run("infer", prior.stream(obs=obs, obs_sd=sd))
    few, many, tight = (decode(run(f"condsim {options}", stream))[1]["members"]
                        for options in ("--members 3", "--members 50", "--members 3 --tolerance 1e-12"))
    np.testing.assert_array_equal(few, many[:, :3])
    np.testing.assert_allclose(few, tight, atol=3e-3 * tight.std())


def test_zero_noise_is_met_exactly():
    prior, obs, sd = problem("varying", (5, 6, 7))
    data = result("infer | condsim --members 4", prior, obs=obs, obs_sd=0 * sd)
    np.testing.assert_allclose(data["estimate"], prior.posterior(obs, 0 * sd)[0], atol=1e-5)
    assert data["sd"][np.isfinite(obs) & prior.mask].max() < 1e-4


@pytest.mark.parametrize("unit", (1e-25, 1e-6, 1e6, 1e25))
def test_the_units_of_the_field_do_not_matter(unit):
    prior, obs, sd = problem("varying", (4, 5, 6))
    expected = prior.posterior(obs, sd)[0]
    prior.theta["tau"] *= unit
    estimate = result("infer", prior, obs=obs * unit, obs_sd=sd * unit)["estimate"]
    np.testing.assert_allclose(estimate / unit, expected, atol=1e-5)


@pytest.mark.parametrize("gamma", (3, 30, 300))
def test_a_stiff_prior_on_either_side_of_the_limit_of_single_precision(gamma):
    prior = Prior(constant_theta((4, 10, 12), kappa=0.3, gamma=gamma))
    obs, sd = observe(np.random.default_rng(3), (4, 10, 12), 0.02)
    estimate = result("infer --tolerance 1e-9", prior, obs=obs, obs_sd=sd)["estimate"]
    np.testing.assert_allclose(estimate, prior.posterior(obs, sd)[0], atol=1e-5)


def test_the_nugget_adds_to_the_error():
    prior, obs, sd = problem("stationary", (3, 5, 6))
    for data, error in ((dict(obs_sd=sd), np.hypot(sd, 0.4)), ({}, np.full(sd.shape, 0.4))):
        estimate = result("spde-precision --nugget 0.4 | infer", prior, obs=obs, **data)["estimate"]
        np.testing.assert_allclose(estimate, prior.posterior(obs, error)[0], atol=1e-5)


def test_no_observation_gives_the_prior():
    prior, obs, sd = problem("varying", (4, 5, 6), fraction=0)
    outcome = attempt("infer --sd", prior.stream(obs=obs, obs_sd=sd, background=np.full(obs.shape, 2.0)))
    data = decode(outcome.stdout)[1]
    assert b"result is the prior" in outcome.stderr and (data["estimate"][:, prior.mask] == 2).all()
    np.testing.assert_allclose(data["sd"], prior.spread(np.sqrt(np.diag(prior.covariance()))), rtol=1e-7)


def test_a_grid_that_reaches_the_pole():
    shape = (3, 10, 12)
    prior = Prior(constant_theta(shape), coast(10, 12), start="stationary", spacing=(10, 10, 1), latitude=0)
    obs, sd = observe(np.random.default_rng(9), shape)
    data = result("infer | condsim --members 2", prior, obs=obs, obs_sd=sd)
    for name in ("estimate", "sd", "members"):
        assert (np.isfinite(data[name]) == prior.mask).all()


def test_a_grid_of_land():
    prior = Prior(constant_theta((2, 3, 3)), np.zeros((3, 3), bool))
    data = result("infer --sd | condsim --members 1", prior, obs=np.ones((2, 3, 3)), obs_sd=np.ones((3, 3)))
    assert np.isnan(data["members"]).all()


@pytest.mark.parametrize("command",
                         ("infer | condsim --members 60", "infer --window 3 --sd | condsim --members 5",
                          "condsim --conditioning none --members 60"))
def test_same_bytes_for_any_threads_and_without_truth(command):
    stream = run(
        "spde-sim --size 7x5 --steps 80 --preset advection --spin-up 2 | obs-mask --random 0.2 --noise 0.1")
    outputs = [
        run(" | ".join(f"{stage} --threads {n}" for stage in command.split(" | ")), stream) for n in (1, 2, 3)
    ]
    assert outputs[0] == outputs[1] == outputs[2]
    header, data = decode(stream)
    del header.variables["truth"]
    for name, values in decode(run(command, encode(header, data)))[1].items():
        assert values.tobytes() == decode(outputs[0])[1][name].tobytes()


@pytest.mark.parametrize("name, value, text", [("obs", np.inf, "obs is infinite"),
                                               ("obs_sd", -1, "obs_sd is -1"),
                                               ("obs_sd", np.nan, "obs_sd is nan"),
                                               ("background", np.nan, "background is nan")])
def test_bad_values_are_named(name, value, text):
    data = {key: np.ones((3, 4, 5)) for key in ("obs", "obs_sd", "background")}
    data[name][2, 1, 3] = value
    assert text + " at step 2, cell x=3, y=1" in refusal("infer",
                                                         Prior(constant_theta((3, 4, 5))).stream(**data))


@pytest.mark.parametrize("command, status, text", [
    ("infer", 1, "no variable obs"), ("obs-mask --random 0.1 | condsim", 1, "make it with infer"),
    ("obs-mask --random 0.1 | infer --lead 1", 2, "--window"),
    ("obs-mask --random 0.1 | infer | condsim --conditioning none --window 3", 2, "--conditioning exact")])
def test_what_is_lacking_is_named(command, status, text):
    assert text in refusal(command, run("spde-sim --size 4x4 --steps 2"), status)


def test_a_job_too_big_for_memory_is_refused_before_it_starts():
    stream = run("spde-sim --size 100x100 --steps 1 | obs-mask --random 0.1")
    header, data = decode(stream)
    header.time.count = 5000
    for name in ("truth", "obs", "obs_sd"):
        header.variables[name].axes, data[name] = "y,x", data[name][0]
    message = refusal("infer --sd", encode(header, data))
    assert "GB" in message and "--window" in message


@pytest.mark.parametrize("tool",
                         ("infer", "condsim --members 2", "spde-precision", "spde-precision --format mtx"))
def test_a_cut_stream_fails(tool):
    stream = run("spde-sim --size 5x5 --steps 4 | obs-mask --random 0.3 | infer")
    for length in (len(stream) - 1, len(stream) - 600):
        refusal(tool, stream[:length])
