"""infer and condsim with a neural model."""
import numpy as np
import pytest

from neural import TINY, ocean
from pipes import decode, encode, fields, refusal, run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the series `in`, the model `m` and its map `map`."""
    folder = tmp_path_factory.mktemp("neural")
    (folder / "in").write_bytes(ocean())
    run(f"train {TINY} --epochs 2 < in > m && infer --model m < in > map", cwd=folder)
    return folder


def read(folder, command):
    return decode(run(command, cwd=folder))[1]


def test_land_is_missing_and_sea_finite_in_every_output(folder):
    for options in ("", "--tile 8", "--hop 2", "--lead 1"):
        for conditioning in ("neural", "exact", "none"):
            data = read(folder, f"svt-select --time ..4 < in | infer --model m {options} "
                                f"| condsim --model m --members 2 --conditioning {conditioning}")
            names = [name for name in data if name not in ("mask", "obs", "obs_sd")]
            assert len(names) == 13
            for name in names:
                assert (np.isfinite(data[name]) == (data["mask"] == 1)).all(), (name, options, conditioning)


def test_the_map_beats_the_mean_and_the_spread_fits_the_error(folder):
    for conditioning in ("neural", "exact"):
        data = read(folder, f"condsim --model m --members 8 --conditioning {conditioning} < map")
        error = np.sqrt(np.nanmean((data["estimate"] - data["truth"]) ** 2))
        assert error < 0.6 * np.nanstd(data["truth"])
        assert 0.75 < np.sqrt(np.nanmean(data["sd"] ** 2)) / error < 1.3


def test_bytes_do_not_depend_on_threads_or_on_the_truth(folder):
    chain = "infer --model m --tile 10 --threads {0} | condsim --model m --members 5 --tile 10 --threads {0}"
    one = read(folder, "svt-select --time ..7 < in |" + chain.format(1))
    three = read(folder, "svt-select --time ..7 --drop truth < in |" + chain.format(3))
    assert set(one) - set(three) == {"truth"}
    for name in three:
        assert one[name].tobytes() == three[name].tobytes(), name


def test_a_member_does_not_depend_on_the_size_of_the_ensemble(folder):
    few, many = (read(folder, f"svt-select --time ..2 < map | condsim --model m --members {n}")["members"]
                 for n in (3, 30))
    np.testing.assert_array_equal(few, many[:, :3])


@pytest.mark.parametrize("cut", ["--time 3", "--time 0..1", "--box 2,2,0,10", "--box 1,3,4,4"])
def test_any_size_maps(folder, cut):
    data = read(folder, f"svt-select {cut} < in | infer --model m | condsim --model m --members 2")
    assert (np.isfinite(data["members"]) == (data["mask"] == 1)).all()


def test_tiles_blend_into_nearly_the_map_of_the_whole(folder):
    whole, tiled = read(folder, "cat map"), read(folder, "infer --model m --tile 10 < in")
    rms = [np.sqrt(np.nanmean((data["estimate"] - data["truth"]) ** 2)) for data in (whole, tiled)]
    assert rms[0] != rms[1] and rms[1] < 1.1 * rms[0]


@pytest.mark.parametrize("lead", [0, 2])
def test_a_lead_hides_the_later_observations(folder, lead):
    header, data = decode((folder / "in").read_bytes())
    data["obs"] = data["obs"].copy()
    data["obs"][10:] += 1
    before = read(folder, f"infer --model m --lead {lead} < in")["estimate"]
    after = decode(run(f"infer --model m --lead {lead}", encode(header, data), cwd=folder))[1]["estimate"]
    np.testing.assert_array_equal(before[:10 + lead], after[:10 + lead])
    assert np.nanmean(after[10 + lead] - before[10 + lead]) > 0.1


def test_without_observations_the_map_is_near_the_mean_and_the_spread_is_wider(folder):
    header, data = decode(run("svt-select --time ..7 < in", cwd=folder))
    chain = "infer --model m | condsim --model m --members 12"
    seen = decode(run(chain, encode(header, data), cwd=folder))[1]
    blind = decode(run(chain, encode(header, {**data, "obs": np.nan * data["obs"]}), cwd=folder))[1]
    assert np.nanstd(blind["estimate"]) < 0.3 * np.nanstd(data["truth"])
    assert np.nanmean(blind["sd"]) > np.nanmean(seen["sd"])


def test_with_the_true_theta_an_untrained_solver_is_near_the_exact_one(tmp_path):
    run(
        "spde-sim --size 16x16 --steps 30 --kappa 0.7 --gamma 2 "
        "| obs-mask --random 0.15 --noise 0.02 > in && "
        f"train {TINY} --method spde --spde-window 5 --theta-start known --epochs 1 --rate 1e-9 < in > m",
        cwd=tmp_path)
    ours = read(tmp_path, "infer --model m < in | condsim --model m --members 24 --spread 1")
    exact = read(tmp_path, "infer --window 5 --sd < in")
    errors = [np.mean((data["estimate"] - data["truth"]) ** 2) for data in (ours, exact)]
    assert errors[0] < 1.05 * errors[1]
    assert np.mean(ours["sd"] ** 2) == pytest.approx(np.mean(exact["sd"] ** 2), rel=0.1)

    trace = read(tmp_path, "svt-select --time 10..14 < in | infer --model m --trace trace && cat trace")
    best = read(tmp_path, "svt-select --time 10..14 < in | infer")["estimate"]
    q = run("svt-select --time 10..14 < in | spde-precision --format mtx > q && cat q", cwd=tmp_path)
    from scipy.io import mmread
    assert q.startswith(b"%%MatrixMarket")
    with open(tmp_path / "q", "rb") as file:
        precision = mmread(file)

    def cost(x):
        x = x.astype(float)
        return (x.ravel() @ (precision @ x.ravel()) + np.nansum(
            ((x - trace["obs"]) / trace["obs_sd"])**2)) / 2

    for name in ("", "descent_"):
        np.testing.assert_allclose(trace[name + "cost"],
                                   [cost(x) for x in trace[name + "iterates"].swapaxes(0, 1)], rtol=1e-4)
    assert cost(best) < trace["cost"][-1] < 1.2 * cost(best) and (np.diff(trace["descent_cost"]) < 0).all()


def test_a_stream_that_does_not_suit_the_model_is_refused(folder):
    for change, word in ((lambda h, d: setattr(h.x, "step", 2.0), "resolution"),
                         (lambda h, d: setattr(h.time, "step", 0.5), "time step"),
                         (lambda h, d: setattr(h.variables["obs"], "units", "cm"), "'cm'"),
                         (lambda h, d: d.update(obs=d["obs"] * 1e30), "fill value"),
                         (lambda h, d: d.update(obs_sd=-d["obs_sd"]), "obs_sd")):
        header, data = decode((folder / "in").read_bytes())
        change(header, data)
        assert word in refusal("infer --model m", encode(header, data), cwd=folder)


def test_wrong_calls_say_the_way_out(folder):
    assert "not a model" in refusal("infer --model in < in", cwd=folder)
    assert "cut short" in refusal("head -c 3000 m > cut; infer --model cut < in", cwd=folder)
    assert "infer --model" in refusal("condsim --model m < in", cwd=folder)
    assert "--hop" in refusal("infer --model m --hop 9 < in", status=2, cwd=folder)
    assert "--lead" in refusal("infer --model m --lead 9 < in", status=2, cwd=folder)
    assert "--model" in refusal("condsim --conditioning neural < map", status=2, cwd=folder)


def test_an_ensemble_too_large_for_memory_is_refused_at_once(folder):
    ones = np.ones((1, 600, 600))
    names = [name for name in decode((folder / "map").read_bytes())[1] if name not in ("mask", "truth")]
    names.append("background_correction")  # this stream's background counts as the user's
    message = refusal("condsim --model m --members 1000000", fields(units="m", **dict.fromkeys(names, ones)),
                      cwd=folder)
    assert "GB of memory" in message and "--members" in message


def test_the_spread_of_a_forecast_grows_with_its_lead(folder):
    chain = "svt-select --time ..15 < in | infer --model m --lead {} | condsim --model m --members 16"
    spreads = [np.nanmean(read(folder, chain.format(lead))["sd"][4:] ** 2) for lead in (0, 1, 2)]
    assert 1.05 * spreads[0] < spreads[1] < spreads[2]
