"""The examples, and every block of code in the manual, run as they stand."""

import re
import shlex
import socket
from pathlib import Path

import numpy as np
import pytest
import tifffile

import edrecon

ROOT = Path(__file__).parents[1]
BLOCKS = [
    pytest.param(language, code, id=f"{page.name}-{number}")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for number, (language, code) in enumerate(
        re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    )
    if not code.startswith(("# not run", "python3 -m venv"))  # .ci/run does the set-up commands
]


def test_the_scripted_comparison(python, tmp_path, target):
    printed = python(ROOT / "examples/compare_scenarios.py")
    assert "25 runs a scenario" in printed
    assert f"{edrecon.energy(target, edrecon.read(tmp_path / 'best.png')):.5f}" in printed


@pytest.mark.parametrize(("language", "code"), BLOCKS)
def test_the_manual(language, code, cli, launch, blobs):
    noise = np.random.default_rng(0).normal(70, 10, (96, 96))
    tifffile.imwrite("my_sem.tif", (100 * blobs((96, 96), 3) + noise).astype(np.uint8))
    for seed, name in enumerate(["other", "top", "front", "side"]):
        edrecon.write(f"{name}.png", blobs((96, 96), 3, seed=seed))
    edrecon.write("mask.png", np.indices((96, 96))[0] < 20)
    if language == "python":
        exec(code, {})
        return
    # The samples are as small as the micrograph here, to keep the test quick.
    side = "100" if "--known" in code else "28"
    code = re.sub(r"(?<=--size )\S+", lambda size: re.sub(r"\d+", side, size[0]), code)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    for line in code.replace("8786", str(port)).splitlines():
        if line.startswith("dask"):
            launch(line.rstrip("& ").replace("scheduler", f"scheduler --port {port}"))
        else:
            assert line.startswith("edrecon ")
            cli(*shlex.split(line)[1:])
