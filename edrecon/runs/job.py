"""A job: all that is to be made, checked and prepared once."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from edrecon.analysis.assessment import HARDER
from edrecon.analysis.reference import Reference
from edrecon.auto.measurements import Measurements, needs_resampling
from edrecon.auto.planning import Plan, change_fractions, make_plan
from edrecon.auto.scenario import Auto
from edrecon.auto.stored import identify
from edrecon.engine import Deliver, Engine, Progress
from edrecon.paper.scenario import Scenario
from edrecon.paper.swaps import SwapEngine, plan_swaps
from edrecon.results import Result
from edrecon.runs.inputs import Source
from edrecon.system.threads import thread_pool
from edrecon.target.checks import extend_pixel_size, seed_or_fresh, threads_or_all
from edrecon.target.images import Image, Shape, fingerprint
from edrecon.target.sections import Target, as_target


@dataclass(frozen=True, eq=False)
class Job:
    """What the command, `ensemble`, a folder and a report all read."""

    source: Source
    material: Target | Measurements
    """The target after any blend and resampling."""
    scenario: Auto | Scenario
    seed: int | None
    """None stands for that of a folder, or else a fresh one."""
    shape: Shape
    start: Image | None
    known: Any
    """A masked array of the `shape`, or None."""
    fractions: list[float] | None
    files: dict[str, Path]
    """The inputs beside the target, by their keyword."""
    notes: list[str]
    threads: int
    """For measuring. Nothing depends on it."""

    @property
    def pixel_size(self) -> tuple[float, ...] | None:
        """That of the results."""
        return extend_pixel_size(self.source.pixel_size, len(self.shape))

    @property
    def inputs(self) -> list[Path]:
        return [*self.source.files.values(), *self.files.values()]

    @property
    def harder(self) -> str:
        """The flags that would anneal better than this scenario does."""
        if not isinstance(self.scenario, Auto):
            return "--scenario auto"
        if self.scenario.terms != Auto().terms:
            return "leaving out --terms"
        effort = self.scenario.effort
        return HARDER if effort < 4 else f"an --effort above {effort:g}"

    @cached_property
    def plan(self) -> Plan:
        """The default method's."""
        asked = {name: getattr(self, name) for name in ("start", "known", "fractions")}
        return make_plan(self.material, self.shape, self.threads, greys=self.source.greys, **asked)

    @cached_property
    def expected(self) -> Target | Measurements:
        """The material that a whole result is to be like."""
        if not self.fractions:
            return self.material
        return change_fractions(self.material, self.fractions, len(self.shape), self.threads, True)

    @cached_property
    def reference(self) -> Reference:
        expected = self.expected
        return Reference.of(expected) if isinstance(expected, Target) else expected._reference

    def measure(self) -> None:
        """Make the plan and the reference at once, for the reference can use only one thread."""
        # With other fractions, both would first make the same changed material.
        if self.threads > 1 and isinstance(self.scenario, Auto) and not self.fractions:
            import scipy.ndimage  # noqa: F401 - two threads must not import parts of SciPy at once

            with thread_pool(1) as pool:
                reference = pool.submit(lambda: self.reference)
                _ = self.plan, reference.result()

    @property
    def imaged(self) -> list[tuple[str, Image]]:
        """The target's images by their plane, if they show all of the expected material."""
        if "blend" in self.files or self.fractions or self.source.holed:
            return []
        if isinstance(self.material, Measurements) and self.material._target:
            return [("xy", volume) for volume in self.material._target.volumes]
        planes = {"target-xz": "xz", "target-yz": "yz"}
        return [(planes.get(key, "xy"), one.image) for key, one in self.source.micrographs.items()]

    def identify(self) -> dict[str, Any]:
        """Return what tells this target, start and variant from any other, in every release."""
        source, known = self.source, self.known
        target = self.material if "blend" in self.files else source.material
        if isinstance(self.material, Measurements):
            target = self.material
        elif source.greys:
            target = source.measure(self.threads)
        if isinstance(target, Measurements):
            images = [np.frombuffer(identify(**vars(target)), np.uint8)]
        elif "known" in self.files and "blend" not in self.files:  # its mask tells the holes
            images = [micrograph.image for micrograph in source.micrographs.values()]
        else:
            images = target.images
        asked = {
            "grey": source.greys and source.greys.values.dtype.name,
            "known_sha256": None if known is None else fingerprint(known.filled(0), known.mask),
            "fractions": self.fractions,
        }
        start = None if self.start is None else fingerprint(self.start)
        found = {"target_sha256": fingerprint(*images), "start_sha256": start}
        return found | {name: value for name, value in asked.items() if value}

    def run(
        self,
        deliver: Deliver,
        numbers: Sequence[int],
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        engine, energies = self._engine(seed_or_fresh(self.seed)), []

        def receive(result: Result) -> None:
            energies.append(result.energy)
            deliver(replace(result, pixel_size=self.pixel_size, _harder=self.harder))

        def report(done: float) -> None:
            if progress:
                progress(done / len(numbers))

        if executor is not None:
            engine.run_on(executor, numbers, threads or 1, receive, report)
        elif numbers:
            engine.run(numbers, threads_or_all(threads), receive, report)
        if isinstance(engine, SwapEngine):
            engine.warn_if_far(energies)

    def _engine(self, seed: int) -> Engine:
        if isinstance(self.scenario, Auto):
            return self.plan.engine(self.scenario, seed)

        def starter(image: Image) -> Engine:
            return make_plan(as_target(image), image.shape, self.threads).engine(Auto(), seed)

        target = self.source.micrographs["target"].image
        return plan_swaps(
            target, self.scenario, self.start, self.shape, seed, self.threads, starter
        )

    def anneals_alike(self, pixel_size: Sequence[float] | None) -> bool:
        """Return whether the samples would be the same if they had that pixel size."""
        own, other = (
            size[-2] / size[-1]
            if size and needs_resampling(self.source.material, size[-2:], self.shape)
            else 1
            for size in (self.pixel_size, pixel_size)
        )
        return math.isclose(own, other)
