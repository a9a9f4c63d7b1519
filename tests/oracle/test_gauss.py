"""The operational baseline, against dense kriging."""
import numpy as np
import pytest

from pipes import decode, encode, fields, refusal, run


def covariance(shape, scales):
    axes = [
        np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) / scale)**2)
        for n, scale in zip(shape, scales)
    ]
    return np.kron(np.kron(axes[0], axes[1]), axes[2])


def draw(shape, scales, seed):
    field = np.random.default_rng(seed).normal(size=shape)
    for axis, (n, scale) in enumerate(zip(shape, scales)):
        values, vectors = np.linalg.eigh(covariance((1, 1, n), (1, 1, scale)))
        field = np.moveaxis(np.tensordot(vectors * np.sqrt(values.clip(0)), field, (1, axis)), 0, axis)
    return field


@pytest.mark.parametrize("shape, tolerance", [((5, 8, 9), 0.01), ((3, 20, 24), 0.04)])
def test_the_map_and_its_sd_are_those_of_dense_kriging(shape, tolerance):
    """The first case is one patch, and the second several that are blended."""
    scales = (2.5, 2, 3)
    stream = run("obs-mask --random 0.2 --noise 0.2", fields(truth=5 + 2 * draw(shape, scales, 1)))
    data = decode(run("infer --method gauss --scales 3,2,2.5 --signal 2 --noise 0 --mean 5", stream))[1]
    b, seen = 4 * covariance(shape, scales), np.isfinite(data["obs"]).ravel()
    gain = np.linalg.solve(b[np.ix_(seen, seen)] + 0.04 * np.eye(seen.sum()), b[seen]).T
    for name, expected in (("estimate", 5 + gain @ (data["obs"].ravel()[seen] - 5)),
                           ("sd", np.sqrt(4 - (gain * b[:, seen]).sum(1)))):
        assert np.sqrt(np.mean((data[name].ravel() - expected) ** 2)) < tolerance, name


@pytest.mark.parametrize("hide", ["", "svt-select --drop truth |"])
def test_tuning_finds_the_scales_and_the_spread(tmp_path, hide):
    stream = run("obs-mask --random 0.08 --noise 0.3", fields(truth=draw((44, 20, 20), (5, 4, 7), 2)))
    model = decode(
        run(f"{hide} train --method gauss --quiet --epochs 1 --valid 24.. | tee m", stream, tmp_path))[0]
    found = [float(model.attributes["gauss_scale_" + axis]) for axis in "xyt"]
    np.testing.assert_allclose(found, [7, 4, 5], rtol=0.35)
    data = decode(run("svt-select --time ..23 | infer --model m", stream, tmp_path))[1]
    assert np.mean(data["sd"]**2) == pytest.approx(np.mean((data["estimate"] - data["truth"])**2), rel=0.5)
    assert "no members" in refusal("condsim --model m", stream, cwd=tmp_path)


def test_without_a_model_the_spread_is_scaled_on_withheld_steps():
    """A signal that is given too small makes the kriging sd several times too narrow."""
    stream = run("obs-mask --random 0.06 --noise 0.01", fields(truth=draw((30, 16, 16), (2, 3, 3), 4)))
    command = "infer --method gauss --signal 0.2 --noise 0.05"
    data, plain = (decode(run(command + option, stream))[1] for option in ("", " --spread 1"))
    assert 0.85 < np.mean(np.abs(data["estimate"] - data["truth"]) < 1.645 * data["sd"]) < 0.97
    assert np.median(data["sd"] / plain["sd"]) > 3


def test_land_is_missing_and_neither_threads_nor_the_truth_matter():
    mask = np.ones((12, 12))
    mask[:4, :5] = 0
    stream = run("obs-mask --random 0.2 --noise 0.1", fields(truth=draw((9, 12, 12), (2, 2, 2), 3),
                                                             mask=mask))
    one = decode(run("infer --method gauss --threads 1", stream))[1]
    three = decode(run("svt-select --drop truth | infer --method gauss --threads 3", stream))[1]
    for name in ("estimate", "sd"):
        assert (np.isfinite(one[name]) == (mask == 1)).all() and one[name].tobytes() == three[name].tobytes()


def test_without_observations_the_map_is_the_prior():
    header, data = decode(fields(obs=np.full((2, 3, 3), np.nan)))
    assert "--scales" in refusal("infer --method gauss", encode(header, data))
    data = decode(
        run("infer --method gauss --scales 1,1,1 --signal 2 --noise 0 --mean 7", encode(header, data)))[1]
    assert (data["estimate"] == 7).all() and (data["sd"] == 2).all()
