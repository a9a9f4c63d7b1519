"""spde-precision and spde-sim against dense algebra and the continuous equation."""
import io
import itertools

import numpy as np
import pytest
import scipy.io

from dense import Prior, coast, constant_theta, random_theta
from pipes import decode, encode, fields, refusal, run

SCHEMES = ("centred", "upwind1", "upwind3")


def exported(stream, options=""):
    return scipy.io.mmread(io.BytesIO(run(f"spde-precision --format mtx {options}", stream))).toarray()


def check_precision(prior):
    q = exported(prior.stream())
    sea = np.tile(prior.sea, prior.steps + prior.hidden)
    assert not q[~sea].any()
    q, expected = q[np.ix_(sea, sea)], np.linalg.inv(prior.covariance(hidden=True))
    np.testing.assert_allclose(q, expected, atol=1e-7 * abs(expected).max())
    return q


@pytest.mark.parametrize("alpha, scheme, edges",
                         itertools.product((2, 4), SCHEMES, ("closed", "zero", "periodic")))
def test_precision_of_a_varying_theta(alpha, scheme, edges):
    theta = random_theta(np.random.default_rng(1), (3, 6, 7))
    prior = Prior(theta, coast(6, 7), alpha, scheme, edges, "spin-up", 2, spacing=(1.3, 0.9, 0.7))
    q = check_precision(prior)
    factored = 2 * sum(np.linalg.slogdet(prior.transition(t)[0])[1] for t in (0, 0, 0, 1, 2))
    assert np.linalg.slogdet(q)[1] == pytest.approx(factored, rel=1e-10)


@pytest.mark.parametrize("noise_alpha", (2, 4))
def test_coloured_noise(noise_alpha):
    theta = random_theta(np.random.default_rng(2), (2, 6, 7))
    check_precision(Prior(theta, coast(6, 7), 2, noise_alpha=noise_alpha, noise_kappa=0.8))


@pytest.mark.parametrize("steps, spin_up", [(1, 0), (2, 0), (5, 0), (4, 2)])
def test_noise_with_a_memory(steps, spin_up):
    theta = random_theta(np.random.default_rng(5), (steps, 5, 6))
    check_precision(Prior(theta, coast(5, 6), 2, start="spin-up", spin_up=spin_up, noise_alpha=2,
                          noise_memory=0.8))


@pytest.mark.parametrize("latitude", (None, 40))
def test_stationary_start_is_the_limit_of_the_recursion(latitude):
    theta = random_theta(np.random.default_rng(3), (3, 6, 7), static=True)
    theta["m1"][:], theta["m2"][:], theta["tau"][:] = 0, 0, 1.7
    check_precision(Prior(theta, coast(6, 7), start="stationary", spacing=(5, 4, 1), latitude=latitude))


@pytest.mark.parametrize("shape", ((2, 2, 3), (2, 1, 5), (1, 1, 1)))
def test_a_torus_narrower_than_the_stencil(shape):
    check_precision(Prior(random_theta(np.random.default_rng(4), shape), scheme="upwind3", edges="periodic"))


def operator_error(n, scheme, diffusive):
    """The largest error of A, read back from D, on a smooth field over a torus of n by n cells."""
    h = 2 * np.pi / n
    y, x = np.meshgrid(h * np.arange(n), h * np.arange(n), indexing="ij")

    def derivative(field, axis):
        wavenumbers = np.expand_dims(np.fft.fftfreq(n, 1 / n), 1 - axis)
        return np.fft.ifft(1j * wavenumbers * np.fft.fft(field, axis=axis), axis=axis).real

    size = 1 if diffusive else 1e-12
    p = dict(kappa=1 + 0.2 * np.sin(x), tau=1 + 0 * x, m1=np.sin(x + y) * (not diffusive),
             m2=np.cos(x) * (not diffusive), gamma=size * (1 + 0.5 * np.cos(y)), beta=size * (2 + np.sin(x)),
             v1=np.cos(y), v2=np.sin(x))
    field = np.sin(x) * np.cos(2 * y) + np.cos(x + y)
    fx, fy = derivative(field, 1), derivative(field, 0)
    along = p["beta"] * (p["v1"] * fx + p["v2"] * fy)
    exact = (p["kappa"]**2 * field + p["m1"] * fx + p["m2"] * fy -
             derivative(p["gamma"] * fx + along * p["v1"], 1) -
             derivative(p["gamma"] * fy + along * p["v2"], 0))
    prior = Prior({k: v[None]
                   for k, v in p.items()}, alpha=2, scheme=scheme, edges="periodic", spacing=(h, h, 1))
    _, data = decode(run("spde-precision", prior.stream()))
    stepped = sum(plane * np.roll(field, (-int(dy), -int(dx)), (0, 1))
                  for plane, (dx, dy) in zip(data["precision_d"], data["precision_d_offset"])) / h
    return abs(stepped - field - exact).max()


@pytest.mark.parametrize("scheme, diffusive, order", [("centred", True, 2), ("centred", False, 2),
                                                      ("upwind1", False, 1), ("upwind3", False, 3)])
def test_order_of_convergence(scheme, diffusive, order):
    measured = np.log2(operator_error(48, scheme, diffusive) / operator_error(96, scheme, diffusive))
    assert measured == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("preset", ("isotropic", "global-anisotropy", "local-anisotropy", "advection", "gp"))
def test_innovations_of_a_simulation_are_white(preset):
    _, data = decode(
        run(f"spde-sim --preset {preset} --size 50x50 --steps 9 --edges periodic | spde-precision"))

    def apply(name, x):
        return sum(plane * np.roll(x, (-int(dy), -int(dx)), (1, 2))
                   for plane, (dx, dy) in zip(data[name], data[name + "_offset"]))

    innovations = apply("precision_d", data["truth"][1:]) - apply("precision_e", data["truth"][:-1])
    assert innovations.std() == pytest.approx(1, abs=0.02)
    for axis in range(3):
        assert abs(np.mean(innovations * np.roll(innovations, 1, axis))) < 0.03


def test_options_override_the_stream_and_travel_in_it():
    stream = run("spde-sim --size 5x4 --steps 2 --kappa 0.9 --tau 3")
    options = "--alpha 2 --kappa 0.6 --m 0.3,-0.2 --beta 2 --v 1,0.5 --scheme upwind1 --edges zero"
    theta = constant_theta((2, 4, 5), kappa=0.6, tau=3, m1=0.3, m2=-0.2, beta=2, v1=1, v2=0.5)
    expected = exported(Prior(theta, None, 2, "upwind1", "zero", "spin-up", 10).stream())
    np.testing.assert_array_equal(exported(stream, options), expected)
    np.testing.assert_array_equal(exported(run("spde-precision " + options, stream)), expected)


def test_simulation_takes_land_and_theta_from_a_stream():
    prior = Prior(random_theta(np.random.default_rng(5), (4, 6, 7)), coast(6, 7))
    _, data = decode(run("spde-sim --from -", prior.stream()))
    assert (np.isfinite(data["truth"]) == prior.mask).all()
    np.testing.assert_array_equal(data["theta_kappa"], prior.theta["kappa"])
    assert "leave out --steps" in refusal("spde-sim --from - --steps 9", prior.stream())
    _, data = decode(run("spde-sim --from - --steps 9", fields(mask=prior.mask, other=np.ones((2, 6, 7)))))
    assert data["truth"].shape == (9, 6, 7) and "other" not in data
    assert (np.isfinite(data["theta_tau"]) == prior.mask).all()


@pytest.mark.parametrize("name, value", [("kappa", 0), ("tau", -1), ("gamma", 0), ("beta", -1),
                                         ("v2", np.nan), ("m1", np.inf)])
@pytest.mark.parametrize("tool",
                         ("spde-precision", "infer", "condsim --conditioning none", "spde-sim --from -"))
def test_a_bad_theta_is_named(tool, name, value):
    theta = constant_theta((3, 4, 5))
    theta[name][1, 2, 3] = value
    message = refusal(tool, Prior(theta).stream(obs=np.ones((3, 4, 5)), obs_sd=np.ones((4, 5))))
    assert f"step 1: theta_{name} is" in message and "x=3, y=2" in message


def test_growth_is_refused_only_where_it_happens():
    k = np.linspace(0, np.pi, 1000)
    least = abs(1 + (0.33 ** 2 + 2 - 2 * np.cos(k) + 1j * np.sin(k)) ** 2).min()
    assert f"makes waves grow by {100 / least - 100:.2g} %" in refusal(
        "spde-sim --size 8x8 --kappa 0.33 --m 1,0")
    run("spde-sim --size 8x8 --kappa 0.33 --m 0.65,0")
    run("spde-sim --size 8x8 --kappa 0.33 --m 1,0 --alpha 2")


@pytest.mark.parametrize("options, status, text",
                         [("--start stationary --m 0.1,0", 1, "stationary start needs"),
                          ("--alpha 3", 2, "--alpha"), ("--beta 2", 2, "--v"),
                          ("--noise-kappa 2", 2, "--noise-alpha"),
                          ("--start free --spin-up 3", 2, "--spin-up"), ("--spacing 1,0,1", 2, "positive"),
                          ("--size 16000x16000", 1, "GB"), ("--from - --size 3x3", 2, "--from")])
def test_wrong_calls(options, status, text):
    assert text in refusal("spde-sim " + options, status=status)


def test_a_damaged_precision_is_refused():
    def damaged(change):
        header, data = decode(run("spde-sim --size 6x5 --steps 2 | obs-mask --random 0.5 | spde-precision"))
        change(header, data)
        return refusal("infer", encode(header, data))

    assert "precision_d is nan" in damaged(lambda _, data: data["precision_d"][12].fill(np.nan))
    assert "whole numbers" in damaged(lambda _, data: data["precision_d_offset"].fill(99))
    assert "needs precision_e" in damaged(lambda header, _: header.variables.pop("precision_e"))
    assert "has been cut" in damaged(lambda header, _: header.attributes.update(precision_grid="9x9"))
    assert "positive definite" in damaged(lambda _, data: data["precision_d"].fill(0))
