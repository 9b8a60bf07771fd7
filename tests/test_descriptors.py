"""The entropic descriptors against their definitions."""

from math import comb, log

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.lib.stride_tricks import sliding_window_view

import edrecon

SMALL = [[0, 0, 1, 1], [0, 0, 1, 1], [1, 0, 1, 0], [1, 1, 1, 0]]
SHAPES = array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=9)


def four(found):
    return np.array([found.s_delta, found.s_complexity, found.g_delta, found.g_complexity]).T


def by_definition(values, k, white, ways):
    """Return X_Δ and C_X, from exact integers."""
    contents = sliding_window_view(values.astype(int), (k, k)).sum(axis=(2, 3)).ravel().tolist()
    windows, total, full = len(contents), sum(contents), white * k * k

    def entropy(*groups):
        return sum(n * log(ways(c, k * k)) for c, n in groups if n)

    actual = entropy(*((c, 1) for c in contents))
    even, extra = divmod(total, windows)
    most = entropy((even + 1, extra), (even, windows - extra))
    least = entropy((full, total // full), (total % full, 1))
    delta = (most - actual) / windows
    return delta, delta * (actual - least) / (most - least) if most - least > 1e-9 else 0


def spatial(image, k):
    return by_definition(image == 0, k, 1, lambda c, m: comb(m, c))


def compositional(greys, k):
    return by_definition(greys, k, 255, lambda c, m: comb(c + m - 1, m - 1))


def test_known_values_of_a_small_image():
    expected = [
        [0, 0, 0, 0],
        [0.48827213, 0.34816763, 1.79045606, 1.31086806],
        [0.10136628, 0.09875864, 0.08105976, 0.08046964],
        [0, 0, 0, 0],
    ]
    assert four(edrecon.entropic_descriptors(SMALL)) == pytest.approx(np.array(expected), abs=1e-7)


def test_known_values_of_the_stand_ins(target, start):
    expected = [
        [1.15118376, 0.34368959, 6.27412926, 1.68246617],
        [3.26154320, 2.55440408, 9.21886457, 8.01884914],
        [0.88774648, 0.88479339, 1.29643479, 1.29502321],
    ]
    found = four(edrecon.entropic_descriptors(target))[[1, 4, 19]]
    assert found == pytest.approx(np.array(expected), abs=1e-7)
    assert edrecon.energy(target, start) == pytest.approx(0.94958753, abs=1e-7)


@given(arrays(np.uint8, SHAPES, elements=st.integers(0, 1)))
def test_any_small_image_follows_the_definitions(image):
    assume(np.ptp(image))
    scales = range(1, min(image.shape) + 1)
    expected = [(*spatial(image, k), *compositional(255 * image, k)) for k in scales]
    assert four(edrecon.entropic_descriptors(image)) == pytest.approx(np.array(expected), abs=1e-8)


@given(arrays(np.uint8, SHAPES))
def test_grey_images_follow_the_definitions(image):
    found = four(edrecon.entropic_descriptors(image, grey=True))
    expected = [compositional(image, k) for k in range(1, min(image.shape) + 1)]
    assert found[:, 2:] == pytest.approx(np.array(expected), abs=1e-8)
    assert np.isnan(found[:, :2]).all()


@pytest.mark.parametrize("black", [0.03, 0.97])
def test_counts_past_sixteen_bits(blobs, black):
    image = blobs((271, 272), 8, (black, 1 - black))
    found = four(edrecon.entropic_descriptors(image, scales=[270]))[0]
    assert found[:2] == pytest.approx(spatial(image, 270), abs=1e-7)


def test_each_of_three_phases_stands_against_the_rest(blobs):
    image = blobs((12, 15), 1, (0.3, 0.3, 0.4))
    found = edrecon.entropic_descriptors(image).s_delta[:, 2]
    assert found == pytest.approx([spatial(image != phase, 3)[0] for phase in range(3)])


@pytest.mark.parametrize(
    "form", [lambda a: a > 0, lambda a: 255 * a, lambda a: a / 2, np.asfortranarray, list]
)
def test_any_array_form_means_the_same(target, start, form):
    image, other = target[:30, :50], start[:30, :50]
    assert edrecon.energy(form(image), other) == edrecon.energy(image, other)
