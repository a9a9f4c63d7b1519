"""The SPDE prior by dense algebra, written from its definition and sharing nothing with the C code."""
import itertools

import numpy as np

import svt
from pipes import encode

THETA = ("kappa", "tau", "m1", "m2", "gamma", "beta", "v1", "v2")
# The derivative under a positive velocity, as weights of x[i + offset].
DERIVATIVES = {"centred": {-1: -1 / 2, 1: 1 / 2}, "upwind1": {-1: -1, 0: 1},
               "upwind3": {-2: 1 / 6, -1: -1, 0: 1 / 2, 1: 1 / 3}}
TRANSITIONS = {}


class Prior:
    """theta: arrays (time, y, x) by name. Matrices act on all cells; `sea` picks the rows that count."""

    def __init__(self, theta, mask=None, alpha=4, scheme="centred", edges="closed", start="free", spin_up=0,
                 noise_alpha=0, noise_kappa=1.0, spacing=(1.0, 1.0, 1.0), latitude=None, noise_memory=0.0):
        self.theta = theta
        self.steps, self.ny, self.nx = theta["kappa"].shape
        self.mask = np.ones((self.ny, self.nx), bool) if mask is None else mask
        self.settings = dict(alpha=alpha, scheme=scheme, edges=edges, start=start, spin_up=spin_up,
                             noise_alpha=noise_alpha, noise_kappa=noise_kappa, noise_memory=noise_memory)
        self.__dict__.update(self.settings)
        self.spacing, self.latitude = spacing, latitude
        self.dx, self.dy, self.dt = np.full(self.ny, float(spacing[0])), spacing[1], spacing[2]
        if latitude is not None:
            self.dx *= np.cos(np.radians(latitude + self.dy * np.arange(self.ny))) / self.dy
            self.dy = 1.0
        self.hidden = spin_up if start == "spin-up" else 0
        self.sea = self.mask.ravel()
        self.area = np.repeat(self.dx * self.dy, self.nx)

    def value(self, x, y):
        """The row that picks x at a cell: zeros beyond a zero edge; None on land or beyond a closed one."""
        row = np.zeros(self.nx * self.ny)
        if self.edges == "periodic":
            x, y = x % self.nx, y % self.ny
        if not (0 <= x < self.nx and 0 <= y < self.ny):
            return row if self.edges == "zero" else None
        row[y * self.nx + x] = 1
        return row if self.mask[y, x] else None

    def difference(self, x, y, sx, sy, step):
        here, there = self.value(x, y), self.value(x + sx, y + sy)
        return np.zeros(self.nx * self.ny) if here is None or there is None else (there - here) / step

    def diffusion(self, tensor):
        total = np.zeros((self.nx * self.ny,) * 2)
        halo = int(self.edges == "zero")
        for y, x in itertools.product(range(-halo, self.ny + halo), range(-halo, self.nx + halo)):
            j, i = np.clip(y, 0, self.ny - 1), np.clip(x, 0, self.nx - 1)
            for sx, sy in itertools.product((-1, 1), repeat=2):
                g = np.array([self.difference(x, y, sx, 0, sx * self.dx[j]),
                              self.difference(x, y, 0, sy, sy * self.dy)])
                total += self.dx[j] * self.dy * g.T @ tensor[j, i] @ g / 4
        return total / self.area[:, None]

    def derivative(self, x, y, sx, sy, step):
        """Along (sx, sy). Past a wall the field keeps its last value, so differences there are zero."""
        total = 0
        for offset, weight in DERIVATIVES[self.scheme].items():
            row = self.value(x, y)
            for k in range(1, abs(offset) + 1):
                further = self.value(x + np.sign(offset) * k * sx, y + np.sign(offset) * k * sy)
                if further is None:
                    break
                row = further
            total = total + weight * row / step
        return total

    def transition(self, t):
        """D and E at sea. They are slow to make, and many steps and tests share them."""
        key = (repr(self.settings), self.spacing, self.latitude, self.mask.shape, self.mask.tobytes(),
               *(self.theta[name][t].tobytes() for name in THETA))
        if key not in TRANSITIONS:
            TRANSITIONS[key] = self.make_transition(t)
        return tuple(matrix.copy() for matrix in TRANSITIONS[key])

    def make_transition(self, t):
        p = {name: np.where(self.mask, self.theta[name][t], 1) for name in THETA}
        v = np.stack([p["v1"], p["v2"]], -1)
        tensor = p["gamma"][..., None, None] * np.eye(2)
        tensor = tensor + p["beta"][..., None, None] * v[..., None] * v[..., None, :]
        a = np.diag(p["kappa"].ravel() ** 2) + self.diffusion(tensor)
        for y, x in np.argwhere(self.mask):
            m1, m2 = p["m1"][y, x], p["m2"][y, x]
            a[y * self.nx + x] += abs(m1) * self.derivative(x, y, 1 if m1 > 0 else -1, 0, self.dx[y])
            a[y * self.nx + x] += abs(m2) * self.derivative(x, y, 0, 1 if m2 > 0 else -1, self.dy)
        sea, one = np.ix_(self.sea, self.sea), np.eye(self.sea.sum())
        k = one + self.dt * np.linalg.matrix_power(a[sea], self.alpha // 2)
        e = np.diag((np.sqrt(self.area / self.dt) / p["tau"].ravel())[self.sea])
        if self.noise_alpha:
            laplacian = -self.diffusion(np.broadcast_to(np.eye(2), tensor.shape))[sea]
            e = np.linalg.matrix_power(self.noise_kappa ** 2 * one - laplacian, self.noise_alpha // 2) @ e
        return e @ k, e

    def covariance(self, first=0, end=None, hidden=False):
        """Of the sea cells of steps first .. end - 1, by running the recursion forward."""
        pairs = [self.transition(t) for t in range(first, end or self.steps)]
        pairs = pairs[:1] * self.hidden + pairs
        n = self.sea.sum()
        skip = 0 if hidden else self.hidden * n
        if self.noise_memory:
            return self.covariance_with_memory(pairs)[skip:, skip:]
        total = np.zeros((len(pairs), n, len(pairs), n))
        for t, (d, e) in enumerate(pairs):
            move, noise = np.linalg.solve(d, e), np.linalg.inv(d) @ np.linalg.inv(d).T
            for s in range(t):
                total[t, :, s] = move @ total[t - 1, :, s]
                total[s, :, t] = total[t, :, s].T
            total[t, :, t] = noise + (total[t, :, t - 1] @ move.T if t else 0)
            for _ in range(20 if t == 0 and self.start == "stationary" else 0):  # 2^20 steps, by doubling
                total[0, :, 0] += move @ total[0, :, 0] @ move.T
                move = move @ move
        return total.reshape(len(pairs) * n, -1)[skip:, skip:]

    def covariance_with_memory(self, pairs):
        """From the response of every step to every innovation, and a root of their covariance."""
        n, steps = self.sea.sum(), np.arange(len(pairs))
        response = np.zeros((len(pairs), n, len(pairs) * n))
        for t, (d, e) in enumerate(pairs):
            response[t] = np.linalg.solve(d, np.eye(n, len(pairs) * n, t * n) + e @ response[t - 1] * (t > 0))
        root = np.linalg.cholesky(self.noise_memory ** abs(steps[:, None] - steps))
        response = (root.T @ response.reshape(-1, len(pairs), n)).reshape(len(pairs) * n, -1)
        return response @ response.T

    def posterior(self, obs, sd, first=0, end=None):
        """Kriging: the mean (time, y, x) and the covariance at sea of steps first .. end - 1."""
        prior = self.covariance(first, end)
        y, noise = obs[first:end, self.mask].ravel(), sd[first:end, self.mask].ravel()
        seen = np.isfinite(y)
        gain = np.linalg.solve(prior[np.ix_(seen, seen)] + np.diag(noise[seen] ** 2), prior[seen]).T
        return self.spread(gain @ y[seen]), prior - gain @ prior[seen]

    def spread(self, values):
        """Values at sea as fields (time, y, x), missing on land."""
        fields = np.full((len(values) // self.sea.sum(), self.ny, self.nx), np.nan)
        fields[:, self.mask] = values.reshape(len(fields), -1)
        return fields

    def stream(self, **fields):
        """With theta static where it does not change."""
        data = {"theta_" + name: value[0] if np.all(value == value[0]) else value
                for name, value in self.theta.items()}
        data.update(fields, mask=self.mask.astype(float))
        dx, dy, dt = self.spacing
        header = svt.Header(svt.Axis(self.nx, 0, dx), svt.Axis(self.ny, self.latitude or 0, dy),
                            svt.Axis(self.steps, 0,
                                     dt), grid="plane" if self.latitude is None else "geographic",
                            attributes={"spde_" + name: str(value)
                                        for name, value in self.settings.items()})
        for name, value in data.items():
            header.variables[name] = svt.Variable("y,x" if value.ndim == 2 else "time,y,x", "float64")
        return encode(header, data)


def constant_theta(shape, **values):
    values = {"kappa": 0.5, "tau": 1, "gamma": 1, **values}
    return {name: np.full(shape, float(values.get(name, 0))) for name in THETA}


def random_theta(rng, shape, static=False):
    ranges = dict(kappa=(0.5, 0.9), tau=(0.5, 2), m1=(-0.4, 0.4), m2=(-0.4, 0.4), gamma=(0.5, 1.5),
                  beta=(0, 2), v1=(-1, 1), v2=(-1, 1))
    drawn = shape[1:] if static else shape
    return {name: np.broadcast_to(rng.uniform(*ranges[name], drawn), shape).copy() for name in THETA}


def coast(ny, nx):
    """An island, a lake of one cell in a corner, and a cape."""
    mask = np.ones((ny, nx), bool)
    mask[0, 1] = mask[1, 0] = mask[1, 1] = mask[ny // 2, nx // 2] = mask[-1, -3] = False
    return mask


def observe(rng, shape, fraction=0.25):
    """(obs, obs_sd)"""
    obs = np.where(rng.random(shape) < fraction, rng.normal(size=shape), np.nan)
    return obs, np.where(np.isnan(obs), np.nan, rng.uniform(0.02, 0.3, shape))
