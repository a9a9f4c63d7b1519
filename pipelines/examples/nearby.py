"""A stage of your own: it maps each cell to a weighted mean of the observations near it in space and time."""
import sys
from typing import Any

import numpy as np

import svt

REACH = (3.0, 4.0, 4.0)  # of the weights, in steps, rows and columns


def blur(field: Any) -> Any:
    for axis, reach in enumerate(REACH):
        index = np.arange(field.shape[axis])
        weights = np.exp(-((index[:, None] - index) / reach) ** 2)
        field = np.moveaxis(np.tensordot(weights, field, (1, axis)), 0, axis)
    return field


header, data = svt.load(sys.stdin.buffer)
seen, mean = np.isfinite(data["obs"]), np.nanmean(data["obs"])
# The small weight draws cells far from any observation to the mean.
estimate = mean + blur(np.where(seen, data["obs"] - mean, 0)) / (blur(seen) + 0.01)
data["estimate"] = np.where(data.get("mask", 1) > 0, estimate, np.nan)
header.variables["estimate"] = svt.Variable(units=header.variables["obs"].units)
header.history.append("nearby.py")
svt.save(sys.stdout.buffer, header, data)
