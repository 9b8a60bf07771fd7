"""What users wrote against a release, or stored with it, still works."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from fixtures import release

import edrecon

KEPT = Path(__file__).parent / "fixtures/0.1.0"
INTERFACE = json.loads((KEPT / "interface.json").read_text())


@pytest.mark.parametrize(("name", "earlier"), INTERFACE["names"].items())
def test_every_name_takes_the_arguments_that_it_took(name, earlier):
    assert name in edrecon.__all__
    now = release.parameters(name)
    placed = [parameter for parameter in earlier if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(placed)] == placed
    assert dict(earlier).keys() <= dict(now).keys()


@pytest.mark.parametrize(("command", "flags"), INTERFACE["flags"].items())
def test_every_flag_remains(command, flags, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert set(flags) <= set(release.flags(command))


@pytest.mark.parametrize("scenario", sorted(INTERFACE["digests"].keys() - {"auto"}))
def test_the_papers_scenarios_give_the_same_pixels(scenario):
    assert release.digest(scenario) == INTERFACE["digests"][scenario]


def test_pickles_open_in_a_new_process(python):
    code = (
        f"import gzip, pickle; print(*pickle.load(gzip.open({str(KEPT / 'objects.pickle.gz')!r})))"
    )
    assert "Table 1" in python("-c", code, PYTHONUTF8="1")


def test_pickles_open_whole():
    kept = pickle.loads(gzip.decompress((KEPT / "objects.pickle.gz").read_bytes()))
    result, statistics, assessment, comparison, description, curves, automaton, growth, read = kept
    target = release.target()
    assert result.image.sum() == target.sum() and result.record()["steps"] > 0
    assert (result.version, comparison.best["auto"].version) == ("0.1.0",) * 2
    assert statistics.assess(result.image).errors == pytest.approx(assessment.errors)
    assert edrecon.reconstruct(statistics, seed=1).image.sum() == target.sum()
    assert comparison.best["short"].energy == comparison.column("short").min()
    assert np.array_equal(description.two_point, edrecon.describe(target).two_point)
    assert np.array_equal(curves.s_delta, edrecon.entropic_descriptors(target).s_delta)
    assert np.array_equal(automaton.grow((20, 20), seed=1).image, growth.image)
    assert np.array_equal(read.image, target)
    assert [type(one) for one in pickle.loads(pickle.dumps(kept))] == [type(one) for one in kept]


@pytest.mark.parametrize(
    ("folder", "source"), [("interrupted", "a.png"), ("from-statistics", "stats.json")]
)
def test_an_interrupted_folder_is_finished_and_added_to(cli, folder, source):
    shutil.copytree(KEPT, ".", dirs_exist_ok=True)
    Path("stats.json").write_bytes(gzip.decompress(Path("stats.json.gz").read_bytes()))
    command = release.JOB.replace("a.png", source).split()
    assert "Keeping 2 of 3" in cli(*command, "-o", folder).err
    summary = json.loads(cli(*command, "-n", 4, "-o", folder, "--json").out)
    assert [run["run"] for run in summary["runs"]] == [0, 1, 2, 3]
    assert [run.get("edrecon") for run in summary["runs"][1:3]] == [None, edrecon.__version__]
    assert "lines" not in summary["job"]["scenario"]["terms"]
    for kept in (KEPT / folder).glob("*.png"):
        assert Path(folder, kept.name).read_bytes() == kept.read_bytes()
