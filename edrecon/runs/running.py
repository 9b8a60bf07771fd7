"""Doing the runs that a job's folder lacks."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from edrecon import _core, compat
from edrecon.analysis.judging import Judgement
from edrecon.auto.scenario import Auto
from edrecon.engine import Deliver
from edrecon.files.writing import check_format, choose_unit, grey_type, holds
from edrecon.results import Loop, Result
from edrecon.runs.folder import SUMMARY, Folder
from edrecon.runs.job import Job
from edrecon.system.lock import locked
from edrecon.system.notices import list_left_out
from edrecon.target.checks import MAX_RUNS, seed_or_fresh, whole
from edrecon.target.images import Image, fingerprint


def number_runs(runs: int | Iterable[int]) -> list[int]:
    if isinstance(runs, Iterable):
        return [whole(number, "A run's number", 0, MAX_RUNS) for number in runs]
    return list(range(whole(runs, "runs", 1, MAX_RUNS)))


def complete_folder(
    job: Job,
    path: Path,
    numbers: Sequence[int],
    report: Callable[[Path, Job, Iterable[Image], str], Judgement],
    *,
    format: str | None = None,
    keep_labels: bool = False,
    unit: str | None = None,
    force: bool = False,
    deliver: Deliver | None = None,
    tell: Callable[[str], object] = len,
    warned: Sequence[str] = (),
    **running: Any,
) -> tuple[Judgement, dict[str, Any]]:
    """Make the runs that a folder lacks, and its report. Return the verdict and the summary.

    `report` judges and draws the samples. `deliver` gets the runs that were there too.
    `warned` collects the warnings, for the summary. The other keywords are those of `Job.run`.
    """
    with _open_folder(job, path, format, keep_labels, unit, force) as (job, folder):
        kept = [number for number in numbers if number in folder.runs]
        missing = [number for number in numbers if number not in folder.runs]
        if kept:
            count = f"{len(kept)} of {len(numbers)}"
            tell(f"Keeping {count} from an earlier run; --force makes new ones.")
        try:
            _run_into(folder, job, deliver or id, missing, warned, **running)
            samples = map(folder.image, sorted(folder.runs))
            judgement = report(path / "report.png", job, samples, job.harder)
        except KeyboardInterrupt:
            saved = f"{len(folder.runs)} of {len(numbers)} are saved"
            raise KeyboardInterrupt(f"{saved}, and the same command makes the rest.") from None
        assessment, properties = judgement.assessment, judgement.properties
        facts = _list_facts(job, warned)
        facts["assessment"] = asdict(assessment) | {"verdict": assessment.verdict}
        summary = folder.finish(facts | ({"properties": properties.record()} if properties else {}))
        if deliver:
            for number in kept:
                deliver(_recall_result(folder, job, number))
    return judgement, summary


@contextmanager
def _open_folder(
    job: Job, path: Path, kind: str | None, keep_labels: bool, unit: str | None, force: bool
) -> Iterator[tuple[Job, Folder]]:
    """Lock a job's folder. Yield it, and the job with the seed and terms that it goes on with."""
    source, kind = job.source, _choose_format(job, kind)
    if keep_labels and not source.labels:
        raise ValueError(
            "The target has no labels to keep; give an image that is segmented already, "
            "or its statistics from edrecon describe, or leave out --keep-labels."
        )
    check_format(kind, len(job.shape), source.labels if keep_labels else None)
    stated = {"edrecon": _core.VERSION} | job.identify() | {"scenario": asdict(job.scenario)}
    stated |= {"shape": job.shape, "format": kind, "seed": job.seed}
    stated |= {"labels": source.labels} if keep_labels else {}
    stated |= {} if unit is None else {"unit": choose_unit(kind, unit, job.pixel_size)}
    with locked(path):
        if "blend" in job.files and compat.anneals_otherwise(source.material.shape):
            stated |= compat.recall_blend(path / SUMMARY, _list_facts(job, ()))
        folder = Folder(path, stated, job.inputs, force, job.anneals_alike)
        folder.job["seed"] = seed_or_fresh(folder.job["seed"])
        auto = isinstance(job.scenario, Auto)
        scenario = Auto(**folder.job["scenario"]) if auto else job.scenario
        yield replace(job, seed=folder.job["seed"], scenario=scenario), folder


def _choose_format(job: Job, asked: str | None) -> str:
    usual, greys = ["png", "tif", "npy"][len(job.shape) - 2 :], job.source.greys
    if not greys:
        return str(asked or usual[0]).lower()
    kind = str(asked or next(kind for kind in usual if holds(kind, greys.values.tolist()))).lower()
    grey_type(kind, greys.values, len(job.shape))
    return kind


def _list_facts(job: Job, warned: Sequence[str]) -> dict[str, Any]:
    """Return what a summary tells of a job, beside what identifies it."""
    source, counts = job.source, job.expected.counts
    files = {name: str(path) for name, path in (source.files | job.files).items()}
    start = files.pop("start", None)
    return {
        "files": files,
        "start": start,
        "reading": source.reading,
        "notes": [micrograph.note for micrograph in source.micrographs.values()] + job.notes,
        "left_out": list_left_out(source.notes),
        "warnings": list(warned),
        "labels": source.labels,
        "labels_by_file": {name: one.labels for name, one in source.micrographs.items()},
        "fractions": [count / sum(counts) for count in counts],
        "pixel_size": job.pixel_size,
    }


def _run_into(
    folder: Folder,
    job: Job,
    deliver: Deliver,
    numbers: Sequence[int],
    warned: Sequence[str],
    **running: Any,
) -> None:
    """Do `Job.run`, and save each result. The folder changes only once the first is ready."""
    source, resized = job.source, job.shape != job.source.material.shape
    if numbers:
        job.measure()
    if resized and isinstance(job.scenario, Auto) and job.reference.cramps(job.shape):
        warnings.warn(
            "That size has room for hardly one of the target's features; "
            "ask for a larger one, or add --downscale.",
            stacklevel=1,
        )
    facts = _list_facts(job, warned)

    def begin() -> None:
        for name, one in source.micrographs.items() if folder.begin(facts) else ():
            image = source.pictures.get(name, one.image)
            folder.save_target(name, image, len(source.material.counts), one.pixel_size)

    def save(result: Result) -> None:
        begin()
        file, figures = folder.file(result.run), ("run", "energy", "accepted", "steps")
        record = {"file": file.name, "sha256": fingerprint(result.image), "edrecon": result.version}
        record |= {name: getattr(result, name) for name in figures}
        folder.save(record, result.image, job.pixel_size)
        deliver(result)

    job.run(save, numbers, **running)
    begin()


def _recall_result(folder: Folder, job: Job, run: int) -> Result:
    """Return a saved run. A folder keeps neither its start nor its history, but the totals."""
    record, image = folder.runs[run], folder.image(run)
    energy, version = record["energy"], record.get("edrecon", folder.job["edrecon"])
    loops = (Loop(math.nan, False, record["steps"], record["accepted"], energy),)
    history = np.empty((0,) * image.ndim, np.uint8), energy, loops, np.array([energy]), math.nan, 0
    facts = version, job.pixel_size, job.harder
    return Result(job.scenario.name, folder.job["seed"], run, image, *history, *facts)
