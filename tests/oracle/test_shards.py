"""--shard and svt-cat."""
import numpy as np
import pytest

import svt
from neural import TINY, ocean
from pipes import attempt, decode, encode, refusal, run

GAUSS = "infer --method gauss --scales 1.5,1.5,1.5 --signal 0.1 --noise 0.01 --mean 0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    (folder / "all").write_bytes(ocean())
    run(
        f"train {TINY} --epochs 1 < all > m && svt-select --time ..13 < all > in && "
        "infer --model m < in > neural && "
        "spde-precision --kappa 0.5 < in > prior && infer --window 3 < prior > windowed", cwd=folder)
    return folder


def joined(folder, command, count, tiles="1x1"):
    return run(
        f"for k in $(seq {count}); do {command} --shard $k/{count} --shard-tiles {tiles} > part$k "
        f"|| exit; done; svt-cat $(seq -f part%g {count} -1 1)", cwd=folder)


@pytest.mark.parametrize("command, count, tiles", [
    ("infer --model m < in", 3, "1x1"),
    ("infer --model m --tile 8 --hop 3 < in", 12, "3x2"),
    ("infer --model m --lead 1 < in", 4, "1x2"),
    ("condsim --model m --members 3 --tile 9 < neural", 6, "2x1"),
    ("condsim --model m --members 2 --conditioning none < neural", 2, "1x1"),
    (GAUSS + " < in", 12, "2x2"),
    ("infer --method gauss < in", 2, "1x1"),
    ("infer --window 5 < prior", 14, "1x1"),
    ("infer --window 2 --lead 1 < prior", 3, "1x1"),
    ("condsim --members 5 < windowed", 3, "1x1"),
    ("infer --window 3 < prior", 1, "1x1"),
])
def test_windowed_methods_join_to_the_bytes_of_one_run(folder, command, count, tiles):
    assert joined(folder, command, count, tiles) == run(command, cwd=folder)


def test_the_whole_series_solve_agrees_to_its_tolerance(tmp_path):
    run(
        "spde-sim --size 8x8 --steps 260 --kappa 0.6 | obs-mask --random 0.1 --noise 0.02 "
        "| tee in | infer > map",
        cwd=tmp_path)
    for command, name, tolerance in (("infer < in", "estimate", 1e-4), ("condsim --members 4 < map",
                                                                        "members", 1e-2)):
        whole, parts = (decode(stream)[1]
                        for stream in (run(command, cwd=tmp_path), joined(tmp_path, command, 3)))
        assert np.abs(whole[name] - parts[name]).max() < tolerance * whole["truth"].std()


def test_a_shard_warns_if_the_prior_remembers_beyond_its_margin():
    stream = run("spde-sim --size 4x4 --steps 220 --kappa 0.05 | obs-mask --random 0.002 --noise 5")
    assert b"raise --block" in attempt("infer --shard 2/2", stream).stderr
    assert b"raise --block" not in attempt("infer --shard 2/2 --block 220", stream).stderr


def test_listed_axes_and_points_survive(tmp_path):
    header, data = decode(run("svt-select --time ..5", ocean()))
    header.y = svt.Axis(13, listed=list(np.cumsum(1 + 0.1 * np.sin(np.arange(13.0)))))
    header.dimensions["point"] = -1
    header.variables["points_value"] = svt.Variable("time,point")
    data["points_value"] = [np.arange(float(t)) for t in range(6)]
    (tmp_path / "in").write_bytes(encode(header, data))
    assert joined(tmp_path, GAUSS + " < in", 6, "1x3") == run(GAUSS + " < in", cwd=tmp_path)


def test_gaps_overlaps_and_mixed_runs_are_refused(folder):
    header, data = decode((folder / "in").read_bytes())
    data["obs"] = data["obs"] + (np.arange(14) == 0)[:, None, None]
    (folder / "changed").write_bytes(encode(header, data))
    header, data = decode((folder / "m").read_bytes())
    data["step1_out_bias"] = data["step1_out_bias"] + 1
    (folder / "retrained").mkdir()
    (folder / "retrained/m").write_bytes(encode(header, data))
    run("for k in 1 2 3; do infer --model m --shard $k/3 < in > $k; done", cwd=folder)
    for others, cause in (("", "shard 3/3 is missing"), ("3 2", "overlap"), ("in", "not a shard"),
                          ("<(infer --model m --shard 4/4 < in)",
                           "different runs"), ("<(infer --model m --hop 2 --shard 3/3 < in)",
                                               "different runs"), ("<(infer --model m --shard 3/3 < changed)",
                                                                   "the input or the model changed"),
                          ("<(cd retrained; infer --model m --shard 3/3 < ../in)",
                           "the input or the model changed"), ("<(head -c -9 3)", "cut short")):
        assert cause in refusal(f"svt-cat 1 2 {others}", cwd=folder), others
    assert "was cut" in refusal("svt-cat " + " ".join(f"<(svt-select --time 1.. < {k})" for k in "123"),
                                cwd=folder)
    assert "svt-cat" in refusal("condsim --model m < 1", cwd=folder)


def test_wrong_shards_are_refused(folder):
    for options in ("--shard 0/3", "--shard 4/3", "--shard 1", "--shard 1.5/3",
                    "--shard 1/3 --shard-tiles 2x1", "--shard-tiles 2x1", "--shard 1/2 --shard-tiles 2x1"):
        assert "--shard" in refusal(f"infer {options} < prior", status=2, cwd=folder)
    assert "14 steps" in refusal("infer --shard 1/15 < prior", cwd=folder)
