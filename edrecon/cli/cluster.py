"""Runs on a Dask cluster."""

import logging
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from edrecon.common.terminal import say

_PATIENCE = 3  # seconds for a scheduler to answer


@contextmanager
def executor(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor on the scheduler at `address`, or None for this machine."""
    if address is None:
        yield None
        return

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError(
            "--scheduler needs Dask; install edrecon with its extra, edrecon[dask]."
        ) from None
    # Dask tells of a lost scheduler in tracebacks, even as it exits; our one sentence says it.
    logging.disable(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        sys.unraisablehook = lambda _: None
        raise OSError(
            f"No Dask scheduler answers at {address}; start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            say(f"Waiting for workers; start some with `dask worker {address}`.", stderr=True)
        try:
            yield client.get_executor(pure=False)
        except CancelledError:
            raise OSError(f"The scheduler at {address} went away; run this again.") from None
        except KilledWorker:
            raise OSError("Workers keep dying on one run; give them more memory.") from None
        except ModuleNotFoundError as error:
            raise OSError(f"A worker lacks {error.name}; install edrecon on each one.") from None
