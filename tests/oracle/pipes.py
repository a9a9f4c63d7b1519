"""Runs the tools from Python. A command is a bash pipeline, and streams go in and out as bytes."""
import io
import subprocess

import numpy as np

import svt


def attempt(command, stdin=b"", cwd=None):
    return subprocess.run(["bash", "-o", "pipefail", "-c", command], input=stdin, cwd=cwd,
                          capture_output=True)


def run(command, stdin=b"", cwd=None):
    """The output of a command that must succeed."""
    result = attempt(command, stdin, cwd)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result.stdout


def refusal(command, stdin=b"", status=1, cwd=None):
    """The message of a command that must fail with `status`."""
    result = attempt(command, stdin, cwd)
    message = result.stderr.decode(errors="replace")
    assert result.returncode == status and message and "Sanitizer" not in message, message
    return message


def decode(stream):
    """(header, arrays by name)"""
    return svt.load(io.BytesIO(stream))


def encode(header, data):
    out = io.BytesIO()
    svt.save(out, header, data)
    return out.getvalue()


def fields(type="float32", units="", attributes=None, **arrays):
    """A stream on a unit plane grid, from arrays (y, x), (time, y, x) or (time, member, y, x)."""
    axes = {2: "y,x", 3: "time,y,x", 4: "time,member,y,x"}
    shapes = [np.shape(array) for array in arrays.values()]
    steps = max((shape[0] for shape in shapes if len(shape) > 2), default=1)
    header = svt.Header(svt.Axis(shapes[0][-1]), svt.Axis(shapes[0][-2]), svt.Axis(steps),
                        {name: svt.Variable(axes[np.ndim(a)], type, units) for name, a in arrays.items()},
                        dimensions={"member": shape[1] for shape in shapes if len(shape) == 4},
                        attributes=attributes or {})
    return encode(header, arrays)
