"""The correlation functions against brute force."""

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
