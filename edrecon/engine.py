"""What both methods share: running here, or on an executor."""

import pickle
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar

from edrecon.results import Loop, Result

Deliver = Callable[[Result], object]
Progress = Callable[[float], object]

_IN_FLIGHT = 256  # runs that an executor holds at once, so that memory stays flat


@dataclass(frozen=True, eq=False)
class Engine:
    name: str
    seed: int
    anneal: ClassVar[Callable[..., None]]

    def run(
        self, numbers: Sequence[int], threads: int, deliver: Deliver, progress: Progress
    ) -> None:
        """Do these runs here. `progress` hears how many are done."""

        def receive(fields: dict[str, Any]) -> None:
            loops = tuple(Loop(**loop) for loop in fields.pop("loops"))
            deliver(Result(self.name, self.seed, loops=loops, **fields))

        type(self).anneal(self, numbers, threads, (receive, progress))

    def run_on(
        self,
        executor: Executor,
        numbers: Sequence[int],
        threads: int,
        deliver: Deliver,
        progress: Progress,
    ) -> None:
        """Do these runs as one task each. Of the executor, only `submit` and `result` are asked."""

        packed, waiting = zlib.compress(pickle.dumps(self), 1), iter(numbers)
        futures: list[Future[Result]] = []
        try:
            for done in range(1, len(numbers) + 1):
                for number in islice(waiting, _IN_FLIGHT - len(futures)):
                    futures.append(executor.submit(_run_packed, packed, number, threads))
                first = futures[0]
                if isinstance(first, Future):  # another kind can only be awaited in turn
                    first = wait(futures, return_when=FIRST_COMPLETED).done.pop()
                deliver(first.result())
                futures.remove(first)
                progress(done)
        finally:
            for future in futures:
                getattr(future, "cancel", bool)()


def _run_packed(packed: bytes, number: int, threads: int) -> Result:
    results: list[Result] = []
    pickle.loads(zlib.decompress(packed)).run([number], threads, results.append, lambda _: None)
    return results[0]
