"""No error bar is wrong in silence."""
import numpy as np
import pytest

from pipes import attempt, decode, encode, fields, run

WIDTH = b"the error bars are too wide"


def messages(command, stream):
    outcome = attempt(command, stream)
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stderr


@pytest.fixture(scope="module")
def observed():
    return run("spde-sim --size 12x12 --steps 16 --kappa 0.6 --seed 1 | obs-mask --random 0.1 --noise 0.02")


@pytest.mark.parametrize("command", ["infer --sd --window 3", "infer | condsim --members 4"])
def test_a_prior_far_wider_than_the_field_is_reported(observed, command):
    assert WIDTH in messages(f"spde-precision --tau 10 | {command}", observed)
    assert not messages(command, observed)


def test_so_is_one_place_that_is_far_too_wide(observed):
    header, data = decode(observed)
    data = {name: values.copy() for name, values in data.items()}
    data["theta_tau"][:] = 0.4
    data["theta_tau"][0, 0], data["obs"][:, 0, 0] = 4, np.nan
    stream = run("spde-precision --start spin-up --gamma 0.01 --kappa 1", encode(header, data))
    outcome = attempt("infer | condsim --members 4", stream)
    sd = decode(outcome.stdout)[1]["sd"]
    assert WIDTH in outcome.stderr and np.sqrt((sd ** 2).mean((1, 2))).max() < 2 * np.nanstd(data["obs"])


def test_it_says_when_a_spread_is_not_scaled(observed):
    few = np.full((2, 12, 12), np.nan)
    few[:, 2, 3:6] = [1, 3, 2]
    assert b"too few observations could be withheld" in messages("infer --method gauss", fields(obs=few))
    assert b"members are not scaled" in messages("infer --method miost --spread 1 | condsim", observed)
    assert not messages("infer --method miost | condsim --members 2", observed)
