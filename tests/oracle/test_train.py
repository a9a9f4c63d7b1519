"""train, for the neural methods."""
import csv
import subprocess
import time

import numpy as np
import pytest

from neural import TINY, ocean
from pipes import attempt, decode, encode, refusal, run

TRAIN = f"train {TINY} --train 0..17 --valid 18..23"


def weights(model):
    return {name: array.tobytes() for name, array in decode(model)[1].items()}


def log(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_the_model_is_the_same_for_any_threads_and_any_kind_of_input(tmp_path):
    (tmp_path / "in").write_bytes(ocean())
    from_file = run(f"{TRAIN} --epochs 1 --threads 1 < in", cwd=tmp_path)
    assert from_file == run(f"zstd | {TRAIN} --epochs 1 --threads 2", ocean())
    assert from_file == run(f"{TRAIN} --epochs 1 --threads 5", ocean())
    assert weights(from_file) != weights(run(f"{TRAIN} --epochs 1 --seed 1", ocean()))


def test_nothing_outside_the_two_periods_matters():
    header, data = decode(ocean())
    changed = {name: np.concatenate([array[:24], 5 * array[24:]]) if array.ndim == 3 else array
               for name, array in data.items()}
    assert run(f"{TRAIN} --epochs 1", encode(header, data)) == run(f"{TRAIN} --epochs 1",
                                                                   encode(header, changed))


def kill_after(epochs, command, folder):
    process = subprocess.Popen(["bash", "-c", "exec " + command], cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None and not ((folder / "log.csv").exists()
                                          and len(log(folder / "log.csv")) >= epochs):
        time.sleep(0.002)
    process.kill()
    process.wait()


def test_a_training_that_gains_nothing_ends_by_itself_even_if_it_is_killed(tmp_path):
    (tmp_path / "in").write_bytes(ocean())
    command = f"{TRAIN} --method 4dvarnet --rate 1e-9 --checkpoint saved --log log.csv < in"
    kill_after(2, command, tmp_path)
    run(command, cwd=tmp_path)
    assert log(tmp_path / "log.csv")[-1]["epoch"] == "5"
    run(f"{TRAIN} --method 4dvarnet --rate 1e-9 --epochs 7 --log asked.csv < in", cwd=tmp_path)
    assert log(tmp_path / "asked.csv")[-1]["epoch"] == "7"


def test_a_killed_training_resumes_to_the_same_bytes(tmp_path):
    (tmp_path / "in").write_bytes(ocean())
    command = f"{TRAIN} --epochs 6 --checkpoint saved --log log.csv < in"
    for epochs in (2, 8):  # within step 1, then within step 2
        kill_after(epochs, command, tmp_path)
    assert run(command, cwd=tmp_path) == run(f"{TRAIN} --epochs 6 < in", cwd=tmp_path)
    done = [(row["step"], row["epoch"]) for row in log(tmp_path / "log.csv")]
    assert len(done) == len(set(done)) >= 10
    saved = (tmp_path / "saved").read_bytes()
    assert "other options" in refusal(command + " --seed 1", cwd=tmp_path)
    run("cp in copy", cwd=tmp_path)
    assert "but not a model" in refusal(f"{TRAIN} --checkpoint copy < in", cwd=tmp_path)
    assert (tmp_path / "saved").read_bytes() == saved and (tmp_path / "in").read_bytes() == ocean()


@pytest.mark.parametrize("options", [
    "--method 4dvarnet --update plain", "--method spde",
    "--method spde --update plain --theta-start derivatives",
    "--method spde --theta-start maps --alpha 2 --scheme upwind3", "--method 4dvarnet --optimiser adam"
])
def test_each_kind_of_solver_learns(tmp_path, options):
    model = run(f"{TRAIN} --epochs 5 --samples 64 --log log.csv {options} | tee m", ocean(), cwd=tmp_path)
    epochs = log(tmp_path / "log.csv")
    assert min(float(row["valid_loss"]) for row in epochs[1:]) < float(epochs[0]["valid_loss"])
    data = decode(run("infer --model m", ocean(), cwd=tmp_path))[1]
    assert np.nanstd(data["estimate"] - data["truth"]) < np.nanstd(data["truth"]) and model


def test_the_published_sizes_are_selectable():
    header, data = decode(
        run("train --preset paper --crop 4 --samples 1 --epochs 1 --batch 1 --method 4dvarnet", ocean()))
    assert data["step1_lstm_kernel"].shape == (3, 3, 9 + 96, 4 * 96)
    assert [header.attributes[name] for name in ("update", "iterations", "spde_iterations", "spde_channels")
            ] == ["plain", "15", "5", "244"]


def test_step_2_goes_on_top_of_a_trained_step_1(tmp_path):
    first = weights(run(f"{TRAIN} --epochs 1 --method 4dvarnet | tee m", ocean(), cwd=tmp_path))
    both = weights(run(f"{TRAIN} --epochs 1 --from m", ocean(), cwd=tmp_path))
    assert first.items() < both.items()
    assert both == weights(run(f"{TRAIN} --epochs 1", ocean()))
    assert "two-step" in refusal("infer --model m | condsim --model m", ocean(), cwd=tmp_path)


def test_fine_tuning_starts_from_the_maps_of_the_model(tmp_path):
    run(f"{TRAIN} --epochs 1 > m", ocean(), cwd=tmp_path)
    run(f"{TRAIN} --epochs 1 --from m --fine-tune --rate 1e-9 > again", ocean(), cwd=tmp_path)
    before, after = (decode(run(f"infer --model {name}", ocean(), cwd=tmp_path))[1]
                     for name in ("m", "again"))
    for name in ("estimate", "theta_tau"):
        np.testing.assert_allclose(after[name], before[name], atol=1e-5)


@pytest.mark.parametrize("method, shares", [("two-step", [0.2, 0.2]), ("4dvarnet", [0.2, 1])])
def test_only_the_steps_that_are_fine_tuned_learn_at_a_fifth_of_the_rate(tmp_path, method, shares):
    run(f"{TRAIN} --epochs 1 --log fresh > /dev/null", ocean(), cwd=tmp_path)
    run(f"{TRAIN} --epochs 1 --method {method} > m", ocean(), cwd=tmp_path)
    run(f"{TRAIN} --epochs 1 --from m --fine-tune --log tuned > /dev/null", ocean(), cwd=tmp_path)
    fresh, tuned = ([float(row["rate"]) for row in log(tmp_path / name)] for name in ("fresh", "tuned"))
    np.testing.assert_allclose(np.divide(tuned, fresh), shares, rtol=1e-4)


@pytest.mark.parametrize("start", ["", "--from m --fine-tune"])
def test_observations_alone_give_a_map_with_a_fitting_spread(tmp_path, start):
    run(f"{TRAIN} --epochs 1 > m", ocean(), cwd=tmp_path)
    run(f"svt-select --drop truth | train {TINY} --valid 18.. --epochs 2 {start} > blind", ocean(),
        cwd=tmp_path)
    data = decode(run("infer --model blind | condsim --model blind --members 8", ocean(), cwd=tmp_path))[1]
    error = np.sqrt(np.nanmean((data["estimate"] - data["truth"]) ** 2))
    assert error < 0.6 * np.nanstd(data["truth"])
    lake = np.s_[:, 11, 13]
    assert 0.25 < np.mean(data["sd"][lake] ** 2) / np.mean((data["estimate"] - data["truth"])[lake] ** 2) < 2
    assert 0.6 < np.sqrt(np.nanmean(data["sd"] ** 2)) / error < 1.6


@pytest.mark.parametrize("rate, saved", [(1e9, False), (30, True)])
def test_a_loss_that_is_no_number_stops_and_leaves_the_checkpoint(tmp_path, rate, saved):
    """The first rate overflows within the first epoch, and the second in a later one."""
    message = refusal(
        f"{TRAIN} --method 4dvarnet --update plain --epochs 50 --samples 2 --rate {rate} --decay 100 "
        "--checkpoint saved --log log.csv", ocean(), cwd=tmp_path)
    assert "not a number" in message and "--rate" in message
    assert (tmp_path / "saved").exists() == ("checkpoint is kept" in message) == saved
    if saved:
        header, data = decode((tmp_path / "saved").read_bytes())
        assert header.attributes["course_epoch"] == log(tmp_path / "log.csv")[-1]["epoch"]
        assert all(np.isfinite(array).all() for name, array in data.items() if name != "mean_map")


def test_an_option_of_another_method_is_named_and_changes_nothing(tmp_path):
    for command, option in (("train --method gauss --quiet --epochs 1 --output m", "--batch 9"),
                            ("infer --model m", "--tile 8"),
                            ("spde-precision --kappa 0.5 | infer", "--scales 1,1,1"),
                            ("spde-precision --kappa 0.5 | infer | condsim --members 2", "--hop 2")):
        stream = run("svt-select --time ..11", ocean())
        plain, given = (attempt(f"{command} {more}", stream, tmp_path) for more in ("", option))
        warning = f"warning: {option.split()[0]} is an option of another method".encode()
        assert given.returncode == 0 and warning in given.stderr and b"another method" not in plain.stderr
        assert not plain.stdout or weights(plain.stdout) == weights(given.stdout)


def test_a_collapse_goes_back_to_the_best_weights(tmp_path):
    run(f"{TRAIN} --method 4dvarnet --epochs 4 --rate 1.5 --log log.csv > m", ocean(), cwd=tmp_path)
    assert "collapsed" in [row["outcome"] for row in log(tmp_path / "log.csv")]
    data = decode(run("infer --model m", ocean(), cwd=tmp_path))[1]
    assert np.nanstd(data["estimate"] - data["truth"]) < 0.6 * np.nanstd(data["truth"])


def test_a_budget_of_minutes_ends_a_training_of_many_epochs(tmp_path):
    run(f"{TRAIN} --epochs 1000000 --minutes 0.005 --log log.csv", ocean(), cwd=tmp_path)
    assert {row["step"] for row in log(tmp_path / "log.csv")} == {"1", "2"}


def test_what_cannot_be_learned_from_is_refused():
    header, data = decode(ocean())
    assert "overlap" in refusal("train --train 0..20 --valid 15..25", ocean(), status=2)
    assert "absent/m" in refusal("train --epochs 1000000 --output absent/m", ocean())
    assert "odd" in refusal("train --window 4", ocean(), status=2)
    assert "--spde-window" in refusal("train --train 0..20 --valid 25..26", ocean())
    assert "obs-mask" in refusal("svt-select --drop obs | train", ocean())
    assert "theta_kappa" in refusal("train --theta-start known", ocean())
    assert "no value" in refusal("train", encode(header, {**data, "obs": np.nan * data["obs"]}))
    assert "does not vary" in refusal("train", encode(header, {**data, "truth": 0 * data["truth"] + 3}))
