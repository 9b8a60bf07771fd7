"""The correlation functions against brute force."""

import json

import numpy as np
import pytest
from skimage.measure import label

import edrecon


@pytest.mark.parametrize("shape", [(14, 19), (6, 7, 8)])
def test_curves_count_every_pair(blobs, shape):
    image = blobs(shape, 1, (0.3, 0.3, 0.4))
    found = edrecon.describe(image)
    for phase, axis, r in np.ndindex(found.two_point.shape):
        labels = label(image == phase, connectivity=1)
        lines = np.moveaxis(labels, axis, -1).reshape(-1, shape[axis])
        spans = [line[i : i + r + 1] for line in lines for i in range(shape[axis] - r)]
        expected = np.mean([(s[0] * s[-1] > 0, s[0] == s[-1] > 0, s.all()) for s in spans], axis=0)
        curves = found.two_point, found.cluster, found.lineal_path
        assert [curve[phase, axis, r] for curve in curves] == pytest.approx(expected)


def test_a_large_image_is_thinned_and_says_so(blobs):
    found = edrecon.describe(np.tile(blobs((100, 100)), (15, 15)))
    assert "thinned" in repr(found)
    assert found.two_point[0, :, 0] == pytest.approx(0.5, abs=0.02)


def test_an_image_that_lacks_a_label_keeps_the_others(cli, blobs):
    full, lacking = blobs((30, 30), 1, (0.2, 0.3, 0.5)), blobs((30, 30), 1, (0.6, 0.4))
    np.save("a.npy", np.take([1, 2, 5], full))
    np.save("b.npy", np.take([1, 5], lacking))
    printed = cli("describe", "a.npy", "b.npy", "--json")
    assert "b.npy has 1, 5" in printed.err and "NaN" not in printed.out
    _, found = json.loads(printed.out)["images"]
    alone = edrecon.describe(lacking)
    assert (found["labels"], found["fractions"]) == ([1, 2, 5], [0.6, 0, 0.4])
    assert found["euler"] == [alone.euler[0], 0, alone.euler[1]]
    assert found["descriptors"]["s_delta"][2] == pytest.approx(alone.descriptors.s_delta)
    rows = [line.split() for line in cli("describe", "a.npy", "b.npy").out.splitlines()]
    assert ["fraction", "0.3000", "0.0000"] in rows and ["label", "5", "5"] in rows


def test_oblong_pixels_give_the_table_of_square_ones(blobs):
    def figure(description, label):
        line = next(line for line in repr(description).splitlines() if line.startswith(label))
        return float(line.removeprefix(label).split()[0])

    image = blobs((300, 120), 4)
    square = edrecon.describe(image, reach=20, pixel_size=1e-6)
    oblong = edrecon.describe(image[::3], reach=20, pixel_size=(3e-6, 1e-6))
    for row in "interface", "surface", "S₂, r = 5 µm", "lineal path, r = 10 µm":
        assert figure(oblong, row) == pytest.approx(figure(square, row), rel=0.04)
