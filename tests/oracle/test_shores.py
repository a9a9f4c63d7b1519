"""Under shores that absorb, and so under a learned prior, the variance does not heap up beside land."""
import numpy as np
import pytest

import svt
from neural import TINY, ocean
from pipes import decode, encode, fields, run


def stationary_variance(options, mask):
    """From the stencils of the precision, by doubling the steps of the recursion."""
    data = decode(run(f"spde-precision {options}", fields(mask=mask)))[1]
    y, x = np.nonzero(mask)
    index = np.pad(np.cumsum(mask).reshape(mask.shape) - 1, 8)
    d, e = np.zeros((2, len(x), len(x)))
    for matrix, name in ((d, "precision_d"), (e, "precision_e")):
        for plane, (i, j) in zip(data[name], data[name + "_offset"].astype(int)):
            np.add.at(matrix, (np.arange(len(x)), index[y + j + 8, x + i + 8]), plane[y, x])
    move, total = np.linalg.solve(d, e), np.linalg.inv(d.T @ d)
    for _ in range(9):
        move, total = move @ move, total + move @ total @ move.T
    variance = np.full(mask.shape, np.nan)
    variance[y, x] = np.diag(total)
    return variance


@pytest.mark.parametrize("options", [
    "--kappa 0.5 --gamma 1.5", "--alpha 2 --kappa 0.3 --gamma 0.01 --noise-alpha 2 --noise-kappa 0.4",
    "--alpha 2 --kappa 0.3 --gamma 0.3 --beta 0.3 --v 0.6,0.8 --m 0.1,0"])
def test_edges_a_fjord_and_lakes_have_about_the_variance_of_the_open_sea(options):
    mask = np.ones((17, 24), bool)
    mask[:, 17:] = False
    mask[3, 17:22] = mask[8, 20] = mask[11:14, 19:22] = True
    plain = stationary_variance(options, mask)
    sd = np.sqrt(stationary_variance(options + " --shores absorbing", mask) / plain[8, 8])
    assert np.nanmax(plain) > 15 * plain[8, 8] and plain[0, 8] > 1.5 * plain[8, 8]
    assert 0.85 < np.nanmin(sd) and np.nanmax(sd) < 1.4
    assert sd[8, 20] ** 2 == pytest.approx(1, rel=0.05) and sd[0, 8] < 1.15
    assert sd[8, 8] == pytest.approx(1, abs=0.03)


def test_fit_has_such_shores_and_its_theta_goes_on_across_the_seam(tmp_path):
    header, data = decode(run("spde-sim --size 36x8 --steps 60 --alpha 2 --kappa 0.6"))
    mask = np.ones((8, 36))
    mask[3:6, 10:13], mask[4, 11] = 0, 1
    truth = np.where(mask, data["truth"] * np.geomspace(1, 4, 36), np.nan)
    header = svt.Header(svt.Axis(36, 5, 10), svt.Axis(8, -35, 10), svt.Axis(60),
                        {"truth": svt.Variable(), "mask": svt.Variable("y,x")}, "geographic")
    stream = run("obs-mask --random 0.1 --noise 0.05", encode(header, dict(truth=truth, mask=mask)))
    run("train --method fit --quiet --alpha 4 --noise-alpha 0 --likelihood-only --valid 30.. > model", stream,
        tmp_path)
    mapped, data = decode(run("svt-select --time ..1 | infer --model model", stream, tmp_path))
    assert mapped.attributes["spde_shores"] == "absorbing"
    log_tau = np.log(data["theta_tau"][0])
    assert np.ptp(log_tau) > 0.5 and abs(log_tau[0] - log_tau[-1]) <= abs(np.diff(log_tau)).max()


def test_a_network_damps_a_lake_and_leaves_the_open_sea(tmp_path):
    header, weights = decode(run(f"train {TINY} --epochs 1", ocean()))
    kappas = []
    for coasts in (header.attributes["coasts"], "plain"):
        header.attributes["coasts"] = coasts
        svt.save(tmp_path / "model", header, weights)
        mapped = run(f"svt-select --time ..5 | infer --model {tmp_path}/model", ocean())
        kappas.append(decode(mapped)[1]["theta_kappa"])
    ratio = (kappas[0] / kappas[1]).mean(0)
    assert ratio[11, 13] > 1.3 and ratio[3, 10] == 1
