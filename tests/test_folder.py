"""What `reconstruct` leaves in its folder, whatever befalls it."""

import errno
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from conftest import until
from test_cli import FIXTURES, keys

import edrecon
from edrecon.runs.folder import Folder, fingerprint

COMMAND = "reconstruct", "a.png", "--effort", "0.2"


@pytest.fixture(autouse=True)
def sample(tmp_path, target):
    edrecon.write(tmp_path / "a.png", target[:60, :60])


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_killed_job_ends_as_an_unbroken_one(cli, launch):
    command = [*COMMAND, "-n", "40", "--threads", "1"]
    process = launch(f"edrecon {' '.join(command)} -o broken")
    first = Path("broken/reconstruction-001.png")
    until(Path("broken/reconstruction-003.png").exists)
    process.send_signal(signal.SIGSTOP)
    assert "Another job" in cli(*command, "-o", "broken", status=2).err
    process.kill()
    process.wait()
    assert not Path("broken/report.png").exists()
    written = first.stat().st_mtime_ns
    Path("broken/.0a.edrecon-partial").touch()
    seed = json.loads(cli(*command, "-o", "broken", "--json").out)["job"]["seed"]
    cli(*command, "-o", "whole", "--seed", seed)
    assert first.stat().st_mtime_ns == written
    assert contents("broken") == contents("whole")
    assert len(contents("whole")) == 43


def test_a_full_disk_loses_no_finished_result(cli, monkeypatch):
    def sync(_):
        if Path("a-edrecon/reconstruction-002.png").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    assert "No space left" in cli(*COMMAND, "-n", 4, "--threads", 1, status=2).err
    saved = sorted(Path("a-edrecon").glob("reconstruction*"))
    assert [edrecon.read(path).shape for path in saved] == [(60, 60)] * 2


def test_different_results_are_kept_unless_forced(cli):
    cli(*COMMAND, "--seed", 1, "-n", 2)
    before = contents("a-edrecon")
    for change in ("--seed", 2), ("--invert",), ("--size", 40), ("--format", "npy"):
        assert "--force" in cli(*COMMAND, *change, status=2).err
    cli(*COMMAND, "--force", "--start", "a.png", "--size", 30, status=2)
    assert (
        "overwritten"
        in cli(
            "reconstruct",
            "a-edrecon/reconstruction-002.png",
            "-o",
            "a-edrecon",
            "--force",
            status=2,
        ).err
    )
    assert contents("a-edrecon") == before
    cli(*COMMAND, "--force", "--format", "csv")
    expected = {"reconstruction-001.csv", "target.csv", "summary.json", "report.png"}
    assert set(contents("a-edrecon")) == expected


def test_an_unwritable_folder_is_found_first(cli):
    assert "Cannot write in" in cli(*COMMAND, "--effort", 1000, "-o", "a.png/out", status=2).err


def test_the_summary_repeats_the_run_under_any_name(cli):
    name = "[red]$x^.png"
    Path("a.png").rename(name)
    printed = cli("reconstruct", name, "--crop", "50x40", "--size", "30x20", "-o", "out")
    assert name in printed.err
    summary = json.loads(Path("out/summary.json").read_text())
    assert keys(json.loads((FIXTURES / "summary-1.json").read_text())) <= keys(summary)
    assert summary["assessment"]["verdict"] in " ".join(printed.out.split())
    job, target = summary["job"], edrecon.read(summary["files"]["target"], **summary["reading"])
    again = edrecon.reconstruct(
        target, edrecon.Auto(**job["scenario"]), None, job["seed"], job["shape"]
    )
    assert np.array_equal(again.image, edrecon.read("out/reconstruction-001.png"))


def test_a_changed_result_is_neither_trusted_nor_overwritten(cli, start):
    cli(*COMMAND)
    edrecon.write("a-edrecon/reconstruction-001.png", start)
    assert "has changed" in cli(*COMMAND, status=2).err
    assert np.array_equal(edrecon.read("a-edrecon/reconstruction-001.png"), start)


def test_a_size_with_no_room_for_the_features_earns_a_warning(cli):
    assert "larger one" in cli(*COMMAND, "--size", "200x3").err


def test_force_removes_only_what_the_command_writes(cli):
    own = ["target.jpg", "target-old.png", "target-notes.docx", "reconstruction-001.txt"]
    for name in own:
        Path(name).write_text("mine")
    cli(*COMMAND, "-o", ".", "--force")
    assert [Path(name).read_text() for name in own] == ["mine"] * 4


def test_meshes_have_an_image_beside_them(cli, blobs, monkeypatch):
    monkeypatch.setattr("edrecon.report.canvas.save", lambda figure, path: path.touch())
    edrecon.write("b.png", blobs((24, 24), 1, (0.3, 0.3, 0.4)), pixel_size=2e-6)
    command = "reconstruct", "b.png", "--effort", 0.05, "--format", "stl", "-o", "."
    cli(*command)
    image = edrecon.read("reconstruction-001.tif")
    assert np.array_equal(edrecon.read("target.tif"), edrecon.read("b.png"))
    edrecon.write("mine.stl", image == 2, pixel_size=2e-6)
    assert Path("mine.stl").read_bytes() == Path("reconstruction-001-phase-2.stl").read_bytes()
    Path("mine.stl").replace("reconstruction-001.stl")
    assert "001.stl has changed" in cli(*command, status=2).err


@pytest.mark.parametrize("kind", ["mhd", "gslib", "inp", "stl"])
def test_every_format_is_resumed_and_cleared(tmp_path, blobs, kind):
    path, image = tmp_path / "out", blobs((4, 5, 6), 1, (0.3, 0.3, 0.4))
    job = {"edrecon": edrecon.__version__, "format": kind, "seed": 1}
    path.mkdir()
    folder = Folder(path, job, [], force=False)
    folder.begin({})
    folder.save({"run": 0, "sha256": fingerprint(image)}, image, None)
    assert np.array_equal(Folder(path, job, [], force=False).image(0), image)
    for file in path.glob("reconstruction*"):
        saved = file.read_bytes()
        file.write_bytes(saved[: len(saved) // 2])
        with pytest.raises(FileExistsError, match=file.name):
            Folder(path, job, [], force=False)
        file.unlink()
        assert not Folder(path, job, [], force=False).runs
        folder.save({"run": 0, "sha256": fingerprint(image)}, image, None)
        assert file.read_bytes() == saved
    (path / "target.stl").write_text("mine")
    Folder(path, job, [], force=True).begin({})
    assert set(contents(path)) == {"summary.json", "target.stl"}


def test_the_pixels_of_an_input_header_are_spared(cli, target):
    edrecon.write("target.mhd", target)
    Path("target.mhd").rename("scan.mhd")
    before = contents(".")
    assert (
        "target.raw is an input"
        in cli(*["reconstruct", "scan.mhd", "-o", ".", "--force"], status=2).err
    )
    assert (
        "an input"
        in cli(*["grow", "--fit", "scan.mhd", "-o", "target.mhd", "--force"], status=2).err
    )
    assert "target.raw exists" in cli(*["grow", "--steps", "1", "-o", "target.mhd"], status=2).err
    assert contents(".") == before
