"""obs-mask --withhold and svt-cat --periods."""
import numpy as np
import pytest

from pipes import decode, fields, refusal, run

RANDOM = np.random.default_rng(1)


def test_whole_passes_move_to_points_at_their_true_places():
    obs = RANDOM.normal(size=(40, 6, 5))
    passes = np.broadcast_to(np.arange(200.).reshape(40, 1, 5), obs.shape)
    given = fields("float64", obs=obs, obs_sd=np.abs(obs), obs_dx=obs * 0 + 0.25, obs_source=obs * 0,
                   obs_pass=passes)
    data = decode(run("obs-mask --withhold 5", given))[1]
    gone = np.isnan(data["obs"])
    assert (gone == gone[:, :1]).all() and 0.12 < gone.mean() < 0.28
    np.testing.assert_array_equal(data["obs"][~gone], obs[~gone])
    t, y, x = np.nonzero(gone)
    for name, wanted in dict(value=obs[gone], sd=np.abs(obs[gone]), x=x + 0.25, y=y, time=t).items():
        np.testing.assert_array_equal(np.concatenate(data[f"points_{name}"]), wanted)
    assert "would replace" in refusal("obs-mask --withhold 5 | obs-mask --withhold 5", given)


def hidden_of(obs, options):
    return np.isnan(decode(run(f"obs-mask {options}", fields(obs=obs)))[1]["obs"]) & ~np.isnan(obs)


def test_an_image_hides_under_the_last_clouds():
    obs = RANDOM.normal(size=(40, 32, 32))
    obs[::2, :12], obs[1::2, 20:] = np.nan, np.nan
    gone = hidden_of(obs, "--withhold 3")[1:]
    chosen = gone.any((1, 2))
    np.testing.assert_array_equal(gone[chosen], np.isnan(obs[:-1][chosen]))
    assert 18 <= chosen.sum() <= 21


T, Y, X = np.mgrid[:24, :32, :32]


@pytest.mark.parametrize("seen, lost", [
    (T >= 0, lambda shares, gone: set(shares) == {0.25} and (gone[..., 1:] != gone[..., :-1]).mean() < 0.1),
    ((X == 2 + T) & (Y < 16), lambda shares, gone: set(shares) == {0, 1}),
    (RANDOM.random(T.shape) < 0.1, lambda shares, gone: 0.1 < shares.min() and shares.max() < 0.5),
], ids=["clear images lose squares", "tracks go whole", "scattered values go one by one"])
def test_the_folds_share_out_the_observations(seen, lost):
    folds = np.array([hidden_of(np.where(seen, 1.0, np.nan), f"--withhold 4 --fold {k}") for k in range(4)])
    np.testing.assert_array_equal(folds.sum(0), seen)
    assert lost(folds[0, 1:].sum((1, 2)) / seen[1:].sum((1, 2)), folds[0])


def test_periods_join_into_the_stream_they_were_cut_from(tmp_path):
    whole = fields(a=RANDOM.normal(size=(7, 3, 4)), mask=np.ones((3, 4)))
    (tmp_path / "whole").write_bytes(whole)
    (tmp_path / "other").write_bytes(fields(a=np.zeros((7, 3, 4)), mask=np.zeros((3, 4))))
    run("svt-select --time ..2 whole > 1; svt-select --time 3 whole > 2; svt-select --time 4.. whole > 3",
        cwd=tmp_path)
    header, data = decode(run("svt-cat --periods 1 2 3", cwd=tmp_path))
    assert header.time == decode(whole)[0].time
    np.testing.assert_array_equal(data["a"], decode(whole)[1]["a"])
    assert list(decode(run("svt-cat --periods 1 3", cwd=tmp_path))[0].time.values) == [0, 1, 2, 4, 5, 6]
    assert "order of time" in refusal("svt-cat --periods 2 1", cwd=tmp_path)
    assert "static fields" in refusal("svt-cat --periods 1 other", cwd=tmp_path)
