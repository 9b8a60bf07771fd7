"""The commands, as a user types them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import edrecon

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def sample(tmp_path, target):
    edrecon.write(tmp_path / "sample.png", target[:40, :50])
    return "sample.png"


def test_bench_fits_eighty_columns_beside_the_papers_values(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "500")
    printed = cli("bench", "--runs", 2, "--seed", 1, "--table2")
    table = [line.rstrip() for line in printed.out.splitlines() if "significant" not in line]
    assert max(map(len, table)) <= 80
    for text in "stand-in", "0.00346 ± 0.00036", "paired t-test", "Table 2", "1m":
        assert text in printed.out
    assert len(printed.err.splitlines()) == 10


def test_bench_saves_what_it_shows(cli, sample):
    command = "bench", sample, "--runs", 3, "--scenarios", "2m", "1b", "--gamma", 0.85, "-o", "out"
    record = json.loads(cli(*command, "--json").out)
    assert record == json.loads(Path("out/bench.json").read_text())
    assert record["scenarios"]["2m"]["settings"]["cooling"] == 0.85
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    best = min(float(row["energy"]) for row in rows if row["scenario"] == "2m")
    assert edrecon.energy(edrecon.read(sample), edrecon.read("out/best-2m.png")) == best
    assert len(list(Path("out").glob("figure-?.png"))) == 3
    assert "--force" in cli(*command, status=2).err


def test_reconstruct_gives_the_librarys_result(cli, sample):
    cli("reconstruct", sample, "--scenario", "2b", "--seed", 4, "--crop", "30x20+5+10", "-o", "out")
    expected = edrecon.reconstruct(edrecon.read(sample)[10:30, 5:35], "2b", seed=4).image
    assert np.array_equal(edrecon.read("out/reconstruction-001.png"), expected)


def test_describe_shows_images_side_by_side(cli, sample, start):
    edrecon.write("other.npy", start)
    lines = cli("describe", sample, "other.npy").out.splitlines()
    assert any(line.split() == ["sample.png", "other.npy"] for line in lines)
    assert any(line.startswith("fraction") and "0.5910" in line for line in lines)


def test_grow_saves_the_pattern(cli):
    assert "still" in cli("grow", "--size", "60x40", "--seed", 1, "-o", "grown.png").out
    expected = edrecon.Automaton().grow((40, 60), seed=1).image
    assert np.array_equal(edrecon.read("grown.png"), expected)


@pytest.mark.parametrize(
    "command",
    ["bench --runs 0", "bench --cooling 7", "grow --r2 1", "grow --size big", "describe no.png"],
)
def test_bad_input_gets_one_line(cli, command):
    printed = cli(*command.split(), status=2)
    assert not printed.out
    assert len(printed.err.splitlines()) == 1


def keys(record, path=""):
    if isinstance(record, list):
        return {key for item in record for key in keys(item, path)}
    if isinstance(record, dict):
        return {key for name, item in record.items() for key in keys(item, f"{path}/{name}")}
    return {path}


@pytest.mark.parametrize(
    "command",
    [
        "bench sample.png --runs 2 --scenarios 2m 2r --loops 2",
        "describe sample.png --crop 6x6",
        "grow --steps 2",
    ],
)
def test_json_keeps_every_field_of_version_one(cli, sample, command):
    stored = json.loads((FIXTURES / f"{command.split()[0]}-1.json").read_text())
    record = json.loads(cli(*command.split(), "--json").out)
    assert record["format_version"] == stored["format_version"]
    assert keys(stored) <= keys(record)


@pytest.mark.parametrize(
    "command", ["describe {} -o {}", "describe {} --figure {}", "grow --fit {} -o {}"]
)
def test_no_command_overwrites_its_input(cli, sample, command):
    before = Path(sample).read_bytes()
    assert "an input" in cli(*command.format(sample, sample).split(), "--force", status=2).err
    assert Path(sample).read_bytes() == before


def test_an_interrupted_bench_keeps_its_finished_runs(cli, sample, monkeypatch):
    def interrupt(text, **_):
        raise KeyboardInterrupt

    monkeypatch.setattr("edrecon.report.comparison.say", interrupt)
    cli("bench", sample, "-o", "out", status=130)
    assert len(Path("out/runs.csv").read_text().splitlines()) == 2
    assert edrecon.read("out/best-2m.png").shape == (40, 50)
