"""The default scenario, judged by statistics that it does not compute."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import ndimage, spatial

import edrecon
from edrecon import Auto

QUICK = Auto(effort=0.1)


def unlike(image, axis, r=1):
    lines = np.moveaxis(image, axis, 0)
    return np.mean(lines[r:] != lines[:-r])


def likeness(a, b):
    spectra = [np.fft.fft2((image - image.mean()) / image.std()) for image in (a, b)]
    return np.fft.ifft2(spectra[0] * spectra[1].conj()).real.max() / a.size


def test_a_real_texture_is_matched_and_not_copied():
    from skimage.data import gravel

    target = ndimage.gaussian_filter(gravel()[::2, ::2], 1) > 125
    image = edrecon.reconstruct(target, seed=1).image
    for axis, r in np.ndindex(2, 20):
        assert unlike(image, axis, r + 1) == pytest.approx(unlike(target, axis, r + 1), abs=0.005)
    assert ndimage.label(image)[1] == pytest.approx(ndimage.label(target)[1], rel=0.15)
    assert likeness(target, image) < 0.25


def test_orientation_is_kept_at_another_size_and_the_result_tiles(blobs):
    target = blobs((128, 128), (1.5, 6))
    image = edrecon.reconstruct(target, shape=(201, 155), seed=1).image
    for axis in 0, 1:
        assert unlike(image, axis) == pytest.approx(unlike(target, axis), rel=0.05)
        assert np.mean(image.take(0, axis) != image.take(-1, axis)) < 3 * unlike(target, axis)


def test_wide_features_need_no_settings(blobs):
    target = blobs((512, 512), 14, (0.7, 0.3))
    image = edrecon.reconstruct(target, seed=1).image
    assert unlike(image, 0, 50) == pytest.approx(unlike(target, 0, 50), abs=0.02)
    assert ndimage.label(image)[1] == pytest.approx(ndimage.label(target)[1], rel=0.3)


def test_grains_stay_closed():
    seeds = np.random.default_rng(0).uniform(0, 200, (60, 2))
    nearest = spatial.KDTree(seeds).query(np.indices((200, 200)).T, 2)[0]
    target = np.ptp(nearest, axis=-1) > 2
    sizes = np.bincount(ndimage.label(edrecon.reconstruct(target, seed=1).image)[0].ravel())[1:]
    assert len(sizes) == pytest.approx(60, abs=20)
    assert sizes.max() < 0.2 * sizes.sum()


def particles(inside, side=200, pitch=28):
    """One shape in each cell of a lattice, shifted and turned at random."""
    random, (y, x) = np.random.default_rng(0), np.indices((side, side))
    image = np.zeros((side, side), bool)
    for centre in pitch * (np.indices((side // pitch + 1,) * 2).reshape(2, -1).T + 0.3):
        offsets = (y + 1j * x) - complex(*centre + random.uniform(-3, 3, 2))
        image |= inside(offsets * np.exp(2j * np.pi * random.random()))
    return image


def whole_particles(image):
    from skimage import measure, segmentation

    return measure.regionprops(segmentation.clear_border(measure.label(image, connectivity=1)))


def test_squares_keep_their_corners():
    def cornered(image):  # a disc has 1, and a square π/2
        found = whole_particles(image)
        return np.median([np.pi / 4 * p.feret_diameter_max**2 / p.area for p in found])

    target = particles(lambda z: np.maximum(abs(z.real), abs(z.imag)) < 8)
    assert cornered(edrecon.reconstruct(target, seed=1).image) > 0.95 * cornered(target)


def test_rings_stay_whole():
    image = edrecon.reconstruct(particles(lambda z: abs(abs(z) - 8) < 2), seed=1).image
    rings = [p.area for p in whole_particles(image) if p.area_filled > 1.3 * p.area]
    assert sum(rings) > 0.8 * sum(p.area for p in whole_particles(image))


def test_a_target_of_few_features_is_not_copied():
    seeds = np.random.default_rng(0).uniform(0, 200, (45, 2))
    target = np.ptp(spatial.KDTree(seeds).query(np.indices((200, 200)).T, 2)[0], axis=-1) > 2.5
    assert likeness(target, edrecon.reconstruct(target, seed=1).image) < 0.2


def test_perfect_layers_do_not_turn_to_noise():
    target = np.indices((150, 150))[0] // 9 % 2
    image = edrecon.reconstruct(target, seed=1).image
    assert unlike(image, 1) < 0.01
    assert unlike(image, 0) == pytest.approx(unlike(target, 0), rel=0.15)


@pytest.mark.parametrize(("phases", "wrong"), [(3, 0.01), (5, 0.08)])  # by chance, 0.33 and 0.6
def test_phases_touch_as_they_do_in_the_target(blobs, phases, wrong):
    target = blobs((160, 160), 4, [1 / phases] * phases)  # each touches only the next
    image = edrecon.reconstruct(target, seed=1).image
    assert np.array_equal(np.bincount(image.ravel()), np.bincount(target.ravel()))
    assert np.mean(np.abs(np.diff(image.astype(int))) > 1) < wrong * unlike(target, 1)
    assert unlike(image, 1) == pytest.approx(unlike(target, 1), rel=0.1)


@settings(max_examples=25)
@given(
    st.lists(st.integers(2, 24), min_size=2, max_size=3),
    st.tuples(st.integers(3, 40), st.integers(3, 40)),
    st.integers(2, 4),
)
@pytest.mark.filterwarnings("ignore:The slice is clearly not isotropic")
def test_any_size_has_exact_fractions(blobs, shape, size, phases):
    target = blobs(size, 1, [1 / phases] * phases)
    wanted = np.bincount(target.ravel()) / target.size * np.prod(shape)
    image = edrecon.reconstruct(target, QUICK, shape=shape, seed=1).image
    assert image.shape == tuple(shape)
    assert np.abs(np.bincount(image.ravel()) - wanted).max() < 1


def test_several_images_are_pooled(blobs):
    images = [blobs((90, 90), 2, (0.2, 0.8)), blobs((90, 180), 2, (0.5, 0.5), seed=1)]
    with pytest.warns(UserWarning, match="pooled as they are"):
        image = edrecon.reconstruct(images, QUICK, seed=1).image
    assert image.shape == (90, 90)
    assert np.mean(image == 0) == pytest.approx(0.4)


@pytest.mark.parametrize("shape", [(270, 200), (20, 70, 70)])
def test_threads_change_nothing(target, shape):
    one, five = (edrecon.reconstruct(target, QUICK, None, 2, shape, threads=n) for n in (1, 5))
    assert np.array_equal(one.image, five.image)
    assert one.energy == five.energy


def test_a_term_that_is_left_out_is_matched_worse(target):
    statistics = edrecon.measure(target)
    images = (
        edrecon.reconstruct(statistics, s, seed=1).image for s in (Auto(terms="entropic"), "auto")
    )
    without, with_all = (statistics.assess(image).errors["two_point"] for image in images)
    assert with_all < without / 3


def test_more_effort_gives_less_energy():
    target = edrecon.Automaton(3.5, 11, 1, -0.1, -0.2).grow((200, 200), seed=1).image

    def energy(effort, terms):
        return edrecon.reconstruct(target, Auto(effort=effort, terms=terms), seed=1).energy

    # The lines have so many bins that most of their energy is the target's own sampling noise.
    others = Auto().terms.keys() - {"lines"}
    assert energy(1, others) < energy(0.1, others) / 2
    assert energy(1, Auto().terms) < energy(0.1, Auto().terms)


def test_a_start_is_annealed_in_place(target, start):
    result = edrecon.reconstruct(target, QUICK, start, seed=1)
    assert np.array_equal(result.start, start)
    assert np.mean(result.image == start) > 0.8


def test_a_comparison_scores_auto_by_the_papers_energy(target):
    best = edrecon.compare(target, [QUICK], 1).best["auto"]
    assert best.energy == edrecon.energy(target, best.image)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda t: Auto(terms=["gram"]), "no term 'gram'"),
        (lambda t: Auto(terms={"patterns": 0}), "No term has a weight"),
        (lambda t: Auto(effort=0), "effort"),
        (lambda t: edrecon.reconstruct([t, t + t.T]), "disagree on their phases"),
        (lambda t: edrecon.reconstruct([t, t + 1]), "value 1 is phase 1 in one and 0"),
        (lambda t: edrecon.reconstruct(np.dstack([255 * t] * 3)), "colour picture"),
        (lambda t: edrecon.reconstruct(edrecon.Automaton().grow()), "give its .image"),
        (lambda t: edrecon.reconstruct(t, shape=(10**5, 10**5)), "past the limit"),
        (lambda t: edrecon.reconstruct(np.eye(99), shape=(4, 4)), "rarest phase"),
        (lambda t: edrecon.reconstruct(t, start=t[1:]), "start of that shape"),
    ],
)
def test_bad_input_names_its_cause(target, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(target)
