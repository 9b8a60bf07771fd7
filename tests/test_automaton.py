"""Young's automaton against a convolution, and against the paper's figures."""

import numpy as np
import pytest
from scipy import ndimage

import edrecon
from edrecon import Automaton


def step(rule, image):
    y, x = np.mgrid[-12:13, -12:13]
    near, within = (
        ndimage.convolve((image == 0).astype(int), (np.hypot(y, x) <= r).astype(int), mode="wrap")
        for r in (rule.r1, rule.r2)
    )
    excess = np.round(rule.w1 * near + rule.w2 * (within - near) - rule.epsilon, 9)
    return np.where(excess == 0, image, excess < 0)


@pytest.mark.parametrize(
    "rule", [Automaton(), Automaton(2.3, 5, 1, -0.25, 0), Automaton(3, 11.5, 0.7, -0.05, 0.4)]
)
def test_steps_follow_the_rule(rule):
    image = initial = np.random.default_rng(1).random((31, 47)) > 0.2
    growth = rule.grow(initial=initial, steps=4)
    for births, deaths in zip(growth.births, growth.deaths, strict=True):
        before, image = image, step(rule, image)
        assert (births, deaths) == ((image < before).sum(), (image > before).sum())
    assert len(growth.births) > 1
    assert np.array_equal(growth.image, image)


def test_the_papers_parameters_give_its_black_count_and_a_rare_cycle():
    growths = [Automaton().grow(seed=seed) for seed in range(300)]
    blacks = [(growth.image == 0).sum() for growth in growths]
    assert np.mean(blacks) == pytest.approx(5926, abs=12)
    assert np.std(blacks) == pytest.approx(39, abs=8)
    cycles = [growth.image for growth in growths if growth.end == "cycle"]
    assert 1 <= len(cycles) <= 12
    other = step(Automaton(), cycles[0])
    assert not np.array_equal(other, cycles[0])
    assert np.array_equal(step(Automaton(), other), cycles[0])


def test_the_fit_finds_wider_stripes():
    image = Automaton(3.5, 11, 1, -0.1, -0.2).grow(seed=2).image
    grown = Automaton.fit(image).grow(seed=3).image
    found, wanted = edrecon.describe(grown), edrecon.describe(image)
    assert found.interface.mean() == pytest.approx(wanted.interface.mean(), rel=0.15)
    assert found.fractions == pytest.approx(wanted.fractions, abs=0.06)


@pytest.mark.parametrize(
    "wrong", [{"r2": 1}, {"r1": -1}, {"w2": 1}, {"epsilon": np.nan}, {"n_init": 10**6}]
)
def test_an_impossible_parameter_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Automaton(**wrong).grow()
