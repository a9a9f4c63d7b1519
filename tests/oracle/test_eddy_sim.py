"""eddy-sim: one ocean on the sphere, whose size, drift and height follow the latitude."""
import numpy as np
from pytest import approx

from pipes import decode, refusal, run


def draw(options):
    return decode(run(f"eddy-sim {options}"))[1]


def belt(latitude, steps=1, seed=0):
    """[steps][360°] of a parallel, at 0.25°."""
    box = f"-180,180,{latitude - 0.1},{latitude + 0.1}"
    return draw(f"--box {box} --size 1440x1 --steps {steps} --seed {seed} --land none")["truth"][:, 0]


def correlations(first, second):
    """Of `first` with `second` some cells to the east, for each such lag."""
    sums = np.fft.irfft(np.conj(np.fft.rfft(first)) * np.fft.rfft(second)).sum(axis=0)
    return sums / np.sqrt((first**2).sum() * (second**2).sum())


def test_a_box_across_the_date_line_and_a_later_date_are_parts_of_the_same_ocean():
    whole = draw("--box -180,180,84,90 --size 72x6 --steps 3 --land none")["truth"]
    part = draw("--box 170,-160,85,90 --size 6x5 --steps 1 --date 2012-10-03 --land none")["truth"]
    assert part[0] == approx(np.roll(whole[2, 1:], 2, axis=1)[:, :6], abs=1e-7)
    whole = belt(-40)[0]
    assert draw("--box 175,185,-40.1,-39.9 --size 40x1 --steps 1 --land none")["truth"][0, 0] == approx(
        np.roll(whole, 20)[:40], abs=1e-7)
    assert np.ptp(draw("--box 0,360,89.99,90 --size 8x1 --steps 1 --land none")["truth"]) < 0.003


def test_the_height_and_the_size_follow_the_latitude():
    equator, south = (np.vstack([belt(latitude, seed=seed) for seed in range(8)]) for latitude in (0, -56))
    assert equator.std() == approx(0.041, rel=0.12)
    assert south.std() == approx(np.hypot(0.04, 0.09 * np.exp(-(6 / 8)**2 / 2)), rel=0.12)
    km = [np.argmax(correlations(field, field) < 0.5) * 27.8 * np.cos(np.radians(latitude))
          for field, latitude in ((equator, 0), (south, -56))]
    assert km[0] / km[1] == approx(np.sqrt(243 / 22), rel=0.25)


def test_eddies_drift_west_as_long_rossby_waves():
    field, latitude = belt(20, steps=40), np.radians(20)
    f, beta = 2 * 7.292e-5 * np.sin(latitude), 2 * 7.292e-5 * np.cos(latitude) / 6.371e6
    cells = np.argmax(correlations(field[15:], field[:-15]))
    assert cells * 27.8e3 * np.cos(latitude) / (15 * 86400) == approx(beta * (2.7 / f)**2, rel=0.3)


def test_land_is_the_shorelines():
    data = draw("--box -40,0,15,25 --size 8x2 --steps 2")
    assert data["mask"][0].tolist() == [1] * 5 + [0] * 3
    assert (np.isfinite(data["truth"]) == (data["mask"] > 0)).all()
    assert "S must be below N" in refusal("eddy-sim --box 0,10,80,95", status=2)
