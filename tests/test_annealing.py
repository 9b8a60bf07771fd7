"""The paper's scenarios."""

import signal
from dataclasses import replace

import numpy as np
import pytest

import edrecon
from edrecon import SCENARIOS, Scenario

# Mean final energy and accepted moves of benchmarks/plain.c on the stand-ins, seeds 1 to 25.
PLAIN = {"2m": (0.00282, 1064), "2b": (0.00263, 1306), "2rp": (0.00332, 1093), "2r": (0.0312, 850)}
SHORT = Scenario("short", loops=12)


def test_the_schedule_is_the_papers():
    loops = SCENARIOS["2m"].plan(10_000)
    lengths = [loop.whole_steps for loop in loops]
    assert lengths[:4] + lengths[-3:] == [100, 125, 151, 177, 15576, 21389, 29473]
    assert loops[-1].temperature == pytest.approx(3.96e-6, abs=5e-9)
    for switch, total in (20, 113_320), (26, 106_340):
        assert sum(loop.steps for loop in loops[:switch]) + sum(lengths[switch:]) == total


@pytest.mark.parametrize("name", PLAIN)
def test_scenarios_agree_with_the_plain_annealer(target, start, name):
    runs = edrecon.ensemble(target, 25, scenario=name, start=start, seed=1)
    assert np.mean([run.energy for run in runs]) == pytest.approx(PLAIN[name][0], rel=0.15)
    assert np.mean([run.accepted for run in runs]) == pytest.approx(PLAIN[name][1], rel=0.05)


def test_the_fitted_start_reaches_the_papers_energy(target):
    assert np.mean([r.energy for r in edrecon.ensemble(target, 16, scenario="2m", seed=1)]) <= 0.004


@pytest.mark.parametrize("shape", [(100, 100), (37, 64), (258, 260)])
def test_the_running_energy_is_a_fresh_evaluation(blobs, shape):
    image = blobs(shape, fractions=(0.97, 0.03) if shape[0] > 255 else (0.4, 0.6))
    scenario = Scenario(start="random", loops=18, length_factor=1)
    result = edrecon.reconstruct(image, scenario, seed=1)
    assert result.accepted > 1000
    assert result.trace[-1] == pytest.approx(edrecon.energy(image, result.image), rel=1e-8)
    assert result.image.sum() == result.start.sum() == image.sum()


def test_the_shortcut_only_rejects_and_seldom_wrongly(target, start, blobs):
    cases = [(target, start, "2m"), (blobs((60, 50)), None, "1m"), (target[:50, :50], None, "2r")]
    accepted = missed = 0
    for image, first, name in cases:
        scenario = replace(SCENARIOS[name], loops=24)
        exact = edrecon.reconstruct(image, replace(scenario, shortcut=False), first, 1)
        quick = edrecon.reconstruct(image, scenario, first, 1)
        assert exact.missed or np.array_equal(exact.image, quick.image)
        accepted, missed = accepted + exact.accepted, missed + exact.missed
    assert accepted > 2000
    assert missed <= accepted / 1000


def test_2m_turns_biased_after_a_poor_random_loop(target, start):
    loops = edrecon.reconstruct(target, "2m", start, 1).loops
    *earlier, last = [i for i, loop in enumerate(loops) if not loop.biased]
    assert earlier == list(range(1, last, 2))
    assert all(loops[i].accepted >= loops[i].steps / 100 for i in earlier)
    assert loops[last].accepted < loops[last].steps / 100


def test_a_tolerance_stops_the_run(target, start):
    result = edrecon.reconstruct(target, Scenario(tolerance=0.1), start, 1)
    assert result.trace[-1] < 0.1 <= result.trace[-2]


def test_a_run_depends_on_the_seed_and_its_number_alone(target):
    image = target[:40, :60]
    few, many = (edrecon.ensemble(image, n, n, scenario=SHORT, seed=5) for n in (2, 5))
    assert all(np.array_equal(a.image, b.image) for a, b in zip(few, many))
    assert np.array_equal(edrecon.reconstruct(image, SHORT, seed=5, threads=1).image, few[0].image)
    assert not np.array_equal(few[0].start, few[1].start)
    drawn = edrecon.reconstruct(image, SHORT)
    assert np.array_equal(edrecon.reconstruct(image, SHORT, seed=drawn.seed).image, drawn.image)


def test_the_vector_level_changes_nothing(python):
    code = """
import edrecon
target, start = edrecon.stand_in(), edrecon.stand_in("start")
short = edrecon.Scenario(loops=20)
for r in edrecon.reconstruct(target, short, start, 3), edrecon.reconstruct(target[:70], seed=3):
    print(r.energy, r.trace.tobytes(), r.image.tobytes())
"""
    best = python("-c", code, EDRECON_VECTOR="")
    assert all(python("-c", code, EDRECON_VECTOR=level) == best for level in ("avx2", "portable"))


def test_ctrl_c_stops_an_endless_run(target, start):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            edrecon.ensemble(target, 4, scenario=Scenario(length_factor=1e6), start=start)
    finally:
        signal.signal(signal.SIGALRM, previous)


def test_a_comparison_shares_one_start_and_tests_as_scipy_does(target):
    from scipy.stats import ttest_rel

    found = edrecon.compare(target[:40, :40], [SHORT, replace(SHORT, name="b", loops=9)], 6, seed=1)
    assert len({r.start.tobytes() for r in found["short"] + found["b"]}) == 1
    expected = ttest_rel(found.column("short"), found.column("b")).pvalue
    assert found.p_values() == {("short", "b"): pytest.approx(expected)}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda t: edrecon.reconstruct(t * 0), "single phase"),
        (lambda t: edrecon.reconstruct(np.where(t, np.nan, 0)), "NaN"),
        (lambda t: edrecon.reconstruct([[0, 1], [1]]), "different lengths"),
        (lambda t: edrecon.reconstruct([["a.png"]]), "a Micrograph or a path"),
        (lambda t: edrecon.reconstruct(t, "2m", t[1:]), "target's shape"),
        (lambda t: edrecon.reconstruct(t, "2m", 1 - t), "4090 black pixels"),
        (lambda t: edrecon.reconstruct(t, "2m", shape=(50, 50)), "keep the target's size"),
        (lambda t: edrecon.reconstruct(np.tile(t, (6, 6)), "2m"), "512 × 512"),
        (lambda t: edrecon.reconstruct(np.stack([t, t]), "2m"), "volume"),
        (lambda t: edrecon.reconstruct(t + t.T, "2m"), "3 phases"),
        (lambda t: edrecon.reconstruct(t, "4m"), "no scenario"),
        (lambda t: edrecon.reconstruct(t, seed=-1), "seed"),
        (lambda t: edrecon.ensemble(t, 0), "runs"),
        (lambda t: Scenario(cooling=2), "cooling"),
        (lambda t: Scenario(loops=500), "lower loops"),
    ],
)
def test_bad_input_names_its_cause(target, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(target)


def test_3m_is_2m_from_an_auto_sample(blobs):
    target, short = blobs((40, 40), 1.5), replace(edrecon.SCENARIOS["3m"], loops=8)
    runs = edrecon.ensemble(target, 2, scenario=short, seed=1)
    for run, sample in zip(runs, edrecon.ensemble(target, 2, seed=1)):
        assert np.array_equal(run.start, sample.image) and run.energy < run.trace[0]
    assert list(edrecon.compare(target, [short], 1, seed=1).start_seconds) == ["auto"]


def test_a_run_that_ends_far_from_its_target_says_what_to_use(blobs):
    with pytest.warns(UserWarning, match="2b did not converge.*use the auto scenario, or 3m"):
        edrecon.reconstruct(blobs((60, 60), 9), "2b", seed=1)
