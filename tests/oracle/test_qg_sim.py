"""The stream that qg-sim writes. The dynamics are checked in tests/unit/qg.c."""
import numpy as np
from pytest import approx

from pipes import decode, refusal, run


def test_a_balanced_ocean_on_the_gulf_stream():
    header, data = decode(run("qg-sim --size 50x40 --steps 300 --spin-up 300"))
    assert (header.grid, header.calendar, header.time.first) == ("geographic", "standard", 15614)
    assert header.x.values[[0, -1]] == approx([-64.9, -55.1])
    assert header.y.values[[0, -1]] == approx([33.125, 42.875])
    truth = data["truth"]
    assert header.variables["truth"].units == "m" and truth.std() == approx(0.125, abs=0.025)
    memory = [np.mean(truth[lag:] * truth[:-lag]) / np.mean(truth ** 2) for lag in (1, 5, 10, 20)]
    assert memory == approx([0.99, 0.90, 0.73, 0.44], abs=0.1)


def test_the_seed_alone_decides_the_bytes():
    command = "qg-sim --size 200x170 --steps 2 --spin-up 1"
    first = run(f"{command} --threads 1")
    assert first == run(f"{command} --threads 3")
    assert np.std(decode(first)[1]["truth"] - decode(run(f"{command} --seed 1"))[1]["truth"]) > 0.05


def test_the_spin_up_is_the_start_of_the_same_run():
    whole, late = (decode(run(f"qg-sim --size 8x8 --spin-up {days} --steps {9 - days}"))[1]
                   for days in (0, 5))
    assert (whole["truth"][5:] == late["truth"]).all()


def test_an_unstable_time_step_is_refused():
    assert "raise --substeps" in refusal("qg-sim --size 8x8 --substeps 1")
