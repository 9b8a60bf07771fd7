import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import settings
from scipy import ndimage

import edrecon
from edrecon.cli import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def target():
    return edrecon.stand_in()


@pytest.fixture(scope="session")
def start():
    return edrecon.stand_in("start")


@pytest.fixture(scope="session")
def blobs():
    """Make smooth random phases with the given fractions."""

    def make(shape, sigma=2.0, fractions=(0.5, 0.5), seed=0):
        field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
        return np.digitize(field, np.quantile(field, np.cumsum(fractions)[:-1])).astype(np.uint8)

    return make


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in an empty folder, check its status, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


@pytest.fixture
def python(tmp_path):
    """Run Python in a process of its own, and return its output."""

    def run(*arguments, **environment):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
