"""A job of hours shows its progress on a terminal, also from Python. Each is ended at its first line."""
import os
import pathlib
import pty
import re
import subprocess
import sys

import pytest

FROM_PYTHON = ("import spdevar; "
               "spdevar.tools.run('qg-sim', ['--size=64x64', '--spin-up=1000000', '--threads=1'])")


@pytest.mark.parametrize("command", [
    ["bash", "-c", "exec qg-sim --size 64x64 --spin-up 1000000 --threads 1"],
    pytest.param([sys.executable, "-c", FROM_PYTHON], marks=pytest.mark.once)])
def test_a_long_job_shows_how_far_it_is(command, monkeypatch):
    monkeypatch.delenv("SPDEVAR_PROGRESS", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(pathlib.Path(__file__).resolve().parents[2] / "python"))
    screen, terminal = pty.openpty()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal) as process:
        os.close(terminal)
        try:
            shown = os.read(screen, 1000)
        finally:
            process.terminate()
            os.close(screen)
    assert re.match(rb"\rqg-sim: (\d+ %, )?\d+:\d\d (left|so far)\x1b\[K", shown), shown
