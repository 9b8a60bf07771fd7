"""A script gets all that the command does, from the same files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

import edrecon

QUICK = edrecon.Auto(effort=0.05)
FLAGS = "--effort", 0.05, "--seed", 3
SIZE = 3e-6, 1e-6


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, blobs):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("abc"):
        edrecon.write(f"{name}.tif", blobs((32, 32), 1, seed=seed), pixel_size=SIZE, labels=[2, 5])
    edrecon.write("v.tif", blobs((16, 16, 16), 1), pixel_size=(4e-6, 1e-6, 1e-6))
    tifffile.imwrite(
        "grey.tif", (200 * blobs((32, 32)) + 4 * np.indices((32, 32)).prod(0) % 41).astype("u1")
    )
    edrecon.write("mask.png", np.pad(np.ones((8, 8), bool), 12))


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("edrecon.report.verdict.draw_report", lambda *_: None)
    monkeypatch.setattr("edrecon.report.canvas.save", lambda _, path: path.touch())


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_script_writes_the_commands_bytes_and_report(cli):
    cli(
        "reconstruct",
        "a.tif",
        "--crop",
        "30x28",
        "--pixel-size",
        "2um",
        *FLAGS,
        "-n",
        4,
        "-o",
        "command",
    )
    scan = edrecon.load("a.tif", crop=(0, 0, 28, 30), pixel_size=2e-6)
    results = edrecon.ensemble(scan, 4, scenario=QUICK, seed=3, folder="script")
    assert contents("script") == contents("command")
    found = edrecon.save_report("report.png", scan, results)
    assert Path("report.png").read_bytes() == Path("command/report.png").read_bytes()
    assert found.errors == edrecon.measure(scan).assess(*results).errors


@pytest.mark.parametrize(
    ("words", "target", "keywords"),
    [
        (
            "a.tif b.tif --keep-labels --format npy",
            ["a.tif", "b.tif"],
            {"keep_labels": True, "format": "npy"},
        ),
        ("grey.tif --grey", "grey.tif", {"grey": True}),
        ("a.tif --known a.tif --fill mask.png", "a.tif", {"known": "a.tif", "fill": "mask.png"}),
        ("a.tif --known b.tif --size 40", "a.tif", {"known": "b.tif", "shape": (40, 40)}),
        (
            "a.tif --start b.tif --fractions 0.4,0.6",
            "a.tif",
            {"start": "b.tif", "fractions": (0.4, 0.6)},
        ),
    ],
)
def test_every_variant_is_the_same_from_both(cli, undrawn, words, target, keywords):
    cli("reconstruct", *words.split(), *FLAGS, "-o", "command")
    edrecon.ensemble(target, 1, scenario=QUICK, seed=3, folder="script", **keywords)
    assert contents("script") == contents("command")


def test_each_resumes_the_others_folder(cli, undrawn):
    whole = edrecon.ensemble("a.tif", 3, scenario=QUICK, seed=3, folder="whole")
    cli("reconstruct", "a.tif", *FLAGS, "-o", "out")
    resumed = edrecon.ensemble(edrecon.load("a.tif"), 2, scenario=QUICK, folder="out")
    assert np.isnan(resumed[0].seconds) and resumed[1].seconds >= 0
    for one, other in zip(resumed, whole):
        assert np.array_equal(one.image, other.image)
        assert one.record() | {"seconds": 0} == other.record() | {"seconds": 0}
    assert "Keeping 2 of 3" in cli("reconstruct", "a.tif", *FLAGS, "-n", 3, "-o", "out").err
    assert contents("out") == contents("whole")
    with pytest.raises(FileExistsError, match="different earlier results"):
        edrecon.ensemble("b.tif", 1, scenario=QUICK, folder="out")


def test_arrays_with_other_holes_are_another_job(undrawn):
    image = edrecon.read("a.tif")
    image[:4] = 0
    first, second = (np.ma.array(image, mask=np.indices(image.shape)[0] < n) for n in (2, 4))
    edrecon.ensemble(first, 1, scenario=QUICK, folder="out")
    with pytest.raises(FileExistsError):
        edrecon.ensemble(second, 1, scenario=QUICK, folder="out")


def test_a_script_finishes_what_a_release_left(undrawn):
    kept = Path(__file__).parent / "fixtures/0.2.0"
    shutil.copytree(kept, ".", dirs_exist_ok=True)
    scenario = edrecon.Auto(effort=0.2)
    results = edrecon.ensemble(edrecon.load("a.png"), 3, scenario=scenario, folder="interrupted")
    assert np.isnan([result.seconds for result in results]).tolist() == [True, True, False]
    fresh = edrecon.ensemble("a.png", 3, scenario=scenario, seed=5)
    assert all(np.array_equal(a.image, b.image) for a, b in zip(results, fresh, strict=True))


@pytest.mark.filterwarnings("ignore:The slice is clearly", "ignore:That size")
@pytest.mark.parametrize("name", ["v.tif", "a.tif"])
def test_volumes_get_one_verdict(cli, undrawn, name):
    cli("reconstruct", name, "--size", "16x16x16", *FLAGS, "-o", "out")
    wanted = json.loads(Path("out/summary.json").read_text())["assessment"]
    assert ("conductivity" in wanted["errors"]) == (name == "v.tif")
    sample = "out/reconstruction-001.tif"
    for found in edrecon.save_report("r.png", name, sample), edrecon.measure(name).assess(sample):
        assert (found.errors, found.verdict) == (wanted["errors"], wanted["verdict"])


def test_a_volume_and_its_report_are_the_same_on_any_threads(cli, undrawn):
    command = "reconstruct", "v.tif", "--size", "16x16x16", *FLAGS, "--json"
    one, three = (json.loads(cli(*command, "--threads", n, "-o", n).out) for n in (1, 3))
    assert one == three and one["properties"]["result"]["surface"][0] > 0


def test_pixel_size_and_labels_come_along():
    scan = edrecon.load("a.tif")
    for given in scan, "a.tif", Path("a.tif"):
        edrecon.write("copy.tif", given)
        pooled, blend = edrecon.measure([given, "b.tif"]), edrecon.blend(given, "b.tif", 0)
        for found in (
            edrecon.describe(given),
            edrecon.measure(given),
            pooled,
            blend,
            edrecon.load("copy.tif"),
        ):
            assert found.pixel_size == pytest.approx(SIZE) and found.labels == (2, 5)
    result = edrecon.reconstruct(scan, QUICK, seed=1)
    for given in scan, result:
        oblong, square = (
            edrecon.conductivity(given.image, [1, 9], pixel_size=s) for s in (SIZE, 1)
        )
        found = edrecon.conductivity(given, [1, 9]).effective
        assert found == pytest.approx(oblong.effective) and found != pytest.approx(square.effective)
    assert np.array_equal(edrecon.compare("a.tif", QUICK, 1).target, scan.image)


@pytest.mark.parametrize("invert", [False, True])
def test_known_pixels_of_a_micrograph_come_back(invert):
    scan, hole = edrecon.load("a.tif", invert=invert), edrecon.read("mask.png") > 0
    other = edrecon.load("a.tif", invert=not invert)  # whose labels tell its phases
    for known in scan, np.ma.array(scan.image), other:
        filled = edrecon.reconstruct(scan, QUICK, known=known, fill=hole, seed=1).image
        assert np.array_equal(filled[~hole], scan.image[~hole])


def test_a_report_spares_its_inputs():
    with pytest.raises(FileExistsError, match="is an input"):
        edrecon.save_report("mask.png", "mask.png", edrecon.read("a.tif"))


@pytest.mark.filterwarnings("ignore:The slice is clearly not isotropic")
def test_a_folder_refuses_a_pixel_size_that_changes_its_samples(undrawn):
    def make(size, runs, shape=(12, 12, 12)):
        scan = edrecon.load("a.tif", pixel_size=size)
        edrecon.ensemble(scan, runs, scenario=QUICK, seed=3, shape=shape, folder=str(len(shape)))

    make(SIZE, 1)
    for other in 1e-6, (2e-6, 1e-6):
        with pytest.raises(FileExistsError, match="different earlier results"):
            make(other, 2)
    make((6e-6, 2e-6), 2)
    make(SIZE, 1, (12, 12))
    make(1e-6, 2, (12, 12))  # an image is made pixel for pixel
    assert Path("3/reconstruction-002.tif").exists() and Path("2/reconstruction-002.png").exists()


@pytest.mark.parametrize("call", [edrecon.describe, edrecon.conductivity, edrecon.compare])
def test_saved_statistics_are_not_taken_for_an_image(call):
    edrecon.measure("a.tif").save("stats.json")
    with pytest.raises(ValueError, match="not an image; saved statistics"):
        call("stats.json", *[[1, 0]] * (call is edrecon.conductivity))
