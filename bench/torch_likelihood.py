"""torch_likelihood.py THREADS FILE: bench/likelihood.c, by a dense Cholesky factor of each block.

Only the factor is dense: the block K^T K is put together from stencils. Everything is float32, which is the
faster and is enough for this theta.
"""
import itertools
import json
import sys
from typing import Any

import torch
import torch.nn.functional as F

import measure
import svt

Tensor = Any
REACH = 2
OFFSETS = list(itertools.product(range(-REACH, REACH + 1), repeat=2))


def shift(u: Tensor, dy: int, dx: int) -> Tensor:
    """u(y + dy, x + dx), and zero beyond the edges."""
    return F.pad(u, (-dx, dx, -dy, dy))


def apply_a(c: Tensor, u: Tensor) -> Tensor:
    kappa, g, r = c[0].exp(), c[4].exp(), (1 + c[5] ** 2 + c[6] ** 2).sqrt()
    h11, h12, h22, speed = g * (r + c[5]), g * c[6], g * (r - c[5]), kappa * (g / r).sqrt()
    across, down = u.diff(dim=-1), u.diff(dim=-2)
    along_x = F.pad(across, (0, 1)), F.pad(across, (1, 0))
    along_y = F.pad(down, (0, 0, 0, 1)), F.pad(down, (0, 0, 1, 0))
    mean_x, mean_y = sum(along_x) / 2, sum(along_y) / 2
    flux_x = ((h11 * along_x[0] + h12 * mean_y)[..., :-1] + (h11 * along_x[1] + h12 * mean_y)[..., 1:]) / 2
    flux_y = ((h22 * along_y[0] + h12 * mean_x)[..., :-1, :] +
              (h22 * along_y[1] + h12 * mean_x)[..., 1:, :]) / 2
    divergence = F.pad(flux_x, (1, 1)).diff(dim=-1) + F.pad(flux_y, (0, 0, 1, 1)).diff(dim=-2)
    return kappa ** 2 * u + speed * (c[2] * mean_x + c[3] * mean_y) - divergence


def apply_k(c: Tensor, u: Tensor) -> Tensor:
    return u + apply_a(c, apply_a(c, u))


def log_determinant(c: Tensor) -> Tensor:
    """Of one step's K, whose stencil is found by applying it to 25 combs."""
    side, period = c.shape[-1], 2 * REACH + 1
    y, x = torch.meshgrid(torch.arange(side), torch.arange(side), indexing="ij")
    combs = F.one_hot(y % period * period + x % period).permute(2, 0, 1).float()
    responses = apply_k(c, combs)
    stencil = {(i, j): responses.gather(0, ((y + i) % period * period + (x + j) % period)[None])[0]
               for i, j in OFFSETS}
    gram: dict[tuple[int, int], Tensor] = {}
    for (i, j), (k, m) in itertools.product(OFFSETS, repeat=2):
        gram[k - i, m - j] = gram.get((k - i, m - j), 0) + shift(stencil[i, j] * stencil[k, m], -i, -j)
    down, across = torch.tensor(list(gram)).T[..., None, None]
    inside = (y + down >= 0) & (y + down < side) & (x + across >= 0) & (x + across < side)
    rows, columns = (y * side + x).expand_as(inside), (y + down) * side + x + across
    dense = torch.zeros(side ** 2, side ** 2).index_put((rows[inside], columns[inside]),
                                                        torch.stack(list(gram.values()))[inside])
    return torch.linalg.cholesky(dense).diagonal().log().sum()


def main(threads: str, path: str) -> None:
    torch.set_num_threads(int(threads))
    torch.set_flush_denormal(True)  # the factor's entries decay into subnormal numbers, which are slow
    _, case = svt.load(path)
    theta, x = torch.tensor(case["theta"], requires_grad=True), torch.tensor(case["field"][..., 0])

    def likelihood() -> tuple[Tensor, Tensor]:
        r = (apply_k(theta, x) - F.pad(x, (0, 0, 0, 0, 1, -1))) / theta[1].exp()
        value = r.square().sum() / 2 + theta[1].sum() - sum(log_determinant(c) for c in theta.unbind(1))
        return value.detach(), torch.autograd.grad(value, theta)[0]

    difference = max(float((torch.tensor(case[name]) - theirs).norm() / theirs.norm())
                     for name, theirs in zip(("result", "gradient"), likelihood()))
    print(json.dumps({"seconds": measure.least_time(likelihood, 1), "difference": difference}))


if __name__ == "__main__":
    main(*sys.argv[1:])
