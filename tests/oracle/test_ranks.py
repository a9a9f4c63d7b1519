"""train under Open MPI."""
import os
import shutil
import subprocess

import numpy as np
import pytest

from neural import TINY, ocean
from pipes import decode, refusal, run

SMALL = f"train {TINY} --threads 1".replace("--samples 32", "--samples 16")
TRAIN = f"{SMALL} --epochs 2"
# Ranks talk through shared memory only. Open MPI keeps memory to its end, which is no leak of ours.
MPIRUN = (
    "ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 mpirun --allow-run-as-root --oversubscribe --bind-to none "
    "--mca pml ob1 --mca btl self,vader --mca mpi_yield_when_idle 1 -n")


@pytest.fixture(autouse=True)
def with_mpi(tmp_path, monkeypatch):
    if not shutil.which("mpirun") or b"libmpi" not in run("ldd $(command -v train)"):
        pytest.skip("train was built without Open MPI")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(ocean())


def assert_same_model(first, second):
    (first_header, a), (second_header, b) = decode(first), decode(second)
    assert a.keys() == b.keys()
    for name in a:
        np.testing.assert_allclose(a[name], b[name], rtol=1e-3, atol=1e-4, err_msg=name)
    assert float(first_header.attributes["factor_on_sampled_sd"]) == pytest.approx(
        float(second_header.attributes["factor_on_sampled_sd"]), rel=1e-3)


def test_two_ranks_give_the_weights_of_one():
    assert_same_model(run(f"{MPIRUN} 2 {TRAIN} --log log.csv < in"), run(f"{TRAIN} < in"))
    assert len(open("log.csv").readlines()) == 1 + 4


def test_a_checkpoint_resumes_on_another_number_of_ranks():
    # The report of the first epoch goes to a closed pipe, which kills the training just after it has saved.
    closed, messages = os.pipe()
    os.close(closed)
    command = SMALL.replace("--quiet ", "") + " --epochs 3 --checkpoint saved in"
    assert subprocess.run(command.split(), stdout=subprocess.DEVNULL, stderr=messages).returncode != 0
    os.close(messages)
    assert decode(open("saved", "rb").read())[0].attributes["course_epoch"] == "1"
    assert_same_model(run(f"{MPIRUN} 3 {SMALL} --epochs 3 --checkpoint saved in"),
                      run(f"{SMALL} --epochs 3 in"))


def test_ranks_that_differ_stop_together():
    assert "ranks differ" in refusal(f"{MPIRUN} 1 {TRAIN} in : -n 1 {TRAIN} --seed 1 in")
    assert "absent" in refusal(f"{MPIRUN} 1 {TRAIN} in : -n 1 {TRAIN} absent")
