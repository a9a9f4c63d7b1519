"""transform, against closed forms and sampling."""
import numpy as np
import pytest
from pytest import approx

import svt
from pipes import attempt, decode, encode, fields, refusal, run

T, Y, X = np.mgrid[:10, :12, :16]
WAVE = np.sin(0.4 * X + 0.3 * Y - 0.2 * T)
CLOUD = np.cos(0.7 * X + 2 * T) * np.cos(0.6 * Y - T) > 0.3
BACK = {"log": np.exp, "sqrt": lambda z: np.maximum(z, 0) ** 2,
        "logit": lambda z: 100 * np.clip(1.5 / (1 + np.exp(-z)) - 0.25, 0, 1)}


def turned(options, **arrays):
    return decode(run(f"transform {options}", fields(**arrays)))


@pytest.mark.parametrize("name", BACK)
def test_values_and_errors_go_there_and_back(name):
    obs = np.where(CLOUD, np.nan, 50 + 45 * WAVE)
    stream = fields("float64", "%", {"standard_name": "a", "valid_min": "0"}, obs=obs, obs_sd=0 * obs + 1e-3,
                    truth=50 + 45 * WAVE, background=50 + WAVE[0], other=WAVE)
    there = run(f"transform --to {name}", stream)
    (header, given), (between, z) = decode(stream), decode(there)
    for variable in ("obs", "truth", "background"):
        np.testing.assert_allclose(BACK[name](z[variable]), given[variable])
    np.testing.assert_allclose(BACK[name](z["obs"] + z["obs_sd"]) - obs, given["obs_sd"], rtol=1e-3)
    assert between.variables["obs_sd"].units == f"{name}(%)" and "valid_min" not in between.attributes
    after, data = decode(run("transform --back", there))
    assert after.attributes == header.attributes and after.variables == header.variables
    for variable in given:
        np.testing.assert_allclose(data[variable], given[variable])


@pytest.mark.parametrize("name", BACK)
def test_the_map_is_the_median_of_its_members_and_has_their_sd_and_interval(name):
    z = np.array([[[-2.0, -0.2, 0.3, 1.5]]])
    header = decode(run(f"transform --to {name}", fields(units="%", obs=z + 3)))[0]
    header.dimensions["member"] = 100000
    header.attributes["infer_spread"] = "withheld"
    members = z + 0.5 * np.random.default_rng(0).normal(size=(1, 100000, 1, 4))
    data = dict(estimate=z, sd=0 * z + 0.5, members=members)
    header.variables = dict(estimate=svt.Variable(), sd=svt.Variable(),
                            members=svt.Variable("time,member,y,x"))
    header, data = decode(run("transform --back", encode(header, data)))
    found = [data[key] for key in ("low90", "estimate", "high90")]
    np.testing.assert_allclose(found, np.quantile(data["members"], [0.05, 0.5, 0.95], axis=1), 0.02, 0.01)
    np.testing.assert_allclose(data["sd"], data["members"].std(1), 0.02, 0.002)
    assert not header.attributes and header.variables["high90"].units == "%"


@pytest.mark.parametrize("name, truth", [
    pytest.param("log", np.exp(3 * WAVE - 1), marks=pytest.mark.once),
    pytest.param("sqrt", np.maximum(3 * WAVE, 0), marks=pytest.mark.once),
    ("logit", np.clip(0.5 + 2 * WAVE, 0, 1))])
def test_no_map_member_or_interval_leaves_the_bounds(name, truth):
    stream = fields(obs=np.where(CLOUD, np.nan, truth), obs_sd=np.where(CLOUD, np.nan, 0.01))
    mapping = "infer --method miost | condsim --members 4"
    assert decode(run(mapping, stream))[1]["members"].min() < 0
    data = decode(run(f"transform --to {name} | {mapping} | transform --back", stream))[1]
    for key in ("estimate", "members", "low90", "high90"):
        assert 0 <= data[key].min() and data[key].max() <= (1 if name == "logit" else np.inf)
    assert np.std(data["estimate"] - truth) < 0.25 * truth.std()


def test_what_lies_a_little_beyond_a_bound_is_on_it_and_a_code_is_dropped():
    obs = np.array([[[-999, -0.02, 0, 0.5, 1.02, 254]]])
    for name, wanted in (("logit", [np.nan, 0, 0, 0.5, 1, np.nan]),
                         ("log", [np.nan, 0.005, 0.005, 0.5, 1.02, 254])):
        outcome = attempt(f"transform --to {name} | transform --back", fields(obs=obs, obs_sd=0 * obs + 0.01))
        assert b"such as -999 in obs" in outcome.stderr
        np.testing.assert_allclose(decode(outcome.stdout)[1]["obs"][0, 0], wanted, atol=1e-6, rtol=1e-6)


def test_an_estimated_noise_is_taken_as_a_share_of_the_value():
    obs = np.array([[[0.01, 0.1, 10]]])
    data = turned("--to log", attributes={"noise_estimated": "yes"}, obs=obs, obs_sd=0 * obs + 0.01)[1]
    assert data["obs_sd"][0, 0] == approx([0.1] * 3, rel=0.01)
    obs = np.exp(0.1 * X + 0.05 * np.random.default_rng(0).normal(size=X.shape))
    data = turned("--to log", attributes={"noise_estimated": "yes"}, obs=obs, obs_sd=0 * obs + 1)[1]
    assert data["obs_sd"].mean() == approx(0.05, rel=0.1)


@pytest.mark.parametrize("truth", [20 * WAVE, 50 * T + 10 * WAVE, 30 * X + 10 * WAVE],
                         ids=["about north", "turning in time", "turning in space"])
def test_directions_are_mapped_across_north(truth):
    obs = np.where(CLOUD | (T == 4), np.nan, truth % 360)
    stream = fields(units="degree", attributes={"modulo": "360"}, obs=obs, obs_sd=0 * obs + 1,
                    truth=truth % 360)
    z = decode(run("transform --to angle", stream))[1]
    assert np.ptp(z["truth"] - truth) < 1e-3 and np.nanmax(abs(z["obs"] - z["truth"])) == 0
    mapped = run("transform --to angle | infer --method gauss | transform --back", stream)
    data = decode(mapped)[1]
    error = (data["estimate"] - truth + 180) % 360 - 180
    assert data["estimate"].min() >= 0 and data["estimate"].max() < 360 and error.std() < 10
    assert float(run("score", mapped).split()[9]) == approx(np.sqrt(np.mean(error ** 2)), rel=1e-3)
    assert "transform --to angle" in refusal("infer --method gauss", stream)


def test_wrong_calls_are_refused():
    stream = fields(obs=1 + 0 * WAVE)
    for options in ("", "--to log --back", "--back --low 1", "--to log --high 2", "--to logit --low 2"):
        refusal(f"transform {options}", stream, status=2)
    assert "not transformed" in refusal("transform --back", stream)
    assert "already" in refusal("transform --to log | transform --to sqrt", stream)
    assert "no obs" in refusal("transform --to log", fields(mask=WAVE[0]))
