"""One call that runs a study and writes its report."""

from importlib import import_module
from pathlib import Path
from typing import Any

from .inputs import File
from .results import Results
from .study.folder import REPORT
from .study.plan import Study, plan_study
from .study.runner import Running, complete_study, explaining_disk_errors
from .study.study_file import check_repeatable, options_of, read_document
from .study.workers import available_cores
from .support.errors import InputError
from .support.spec import Spec

_JOBS = Spec(None, "Jobs", "Worker processes.", 1, 1024, kind=int)


def run_study(
    config: File | None = None,
    *,
    out: File | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Run a study, or go on with it, and return its tables.

    `options` override the study file `config`. They are:

    - `design` and `centralization`, each one value or a list; `grids`, `rounds`, `burn_in`, `seed`
    - `sweep`, a dict of parameter names to lists of values; `record`, of "producers" and "flows"
    - `grid`, `fleet`, `demand` and `snapshot`, as for `read_system`
    - `producer_class`, `operator_class` and `belief_class`, and any parameter, as for `MarketModel`

    Raises InputError before any work, and StudyError if runs fail or the disk is full.
    """
    return carry_out(prepare(config, options), out, overwrite, jobs, scheduler, report, progress)


def prepare(config: File | None, options: dict[str, Any]) -> Study:
    options = {name: value for name, value in options.items() if value is not None}
    if "designs" in options:  # as study files spell it
        options["design"] = options.pop("designs")
    swept = options.get("sweep", {})
    if not isinstance(swept, dict):
        raise InputError(f"sweep must map parameter names to lists of values, not be {swept!r}.")
    if config is None:
        return plan_study(options)
    path = Path(config)
    document = read_document(path)
    saved = options_of(document, path)
    sweep = {name: values for name, values in saved.pop("sweep").items() if name not in options} | swept
    study = plan_study({name: value for name, value in saved.items() if name not in swept} | options | {"sweep": sweep})
    check_repeatable(document, path, study, overridden=set(options))
    return study


def carry_out(
    study: Study,
    out: File | None,
    overwrite: bool,
    jobs: int | str | None,
    scheduler: str | None,
    report: bool,
    progress: bool,
) -> Results:
    workers = available_cores() if jobs is None else _JOBS.check("jobs", jobs)
    # matplotlib is slow to import, so that is done only for a report, and while the workers simulate.
    running = Running(workers, scheduler, progress, lambda: report and import_module(".report.page", __package__))
    folder = complete_study(study, None if out is None else Path(out), overwrite, running)
    results = Results(folder.path)
    if report and not (folder.path / REPORT).exists():
        from .report.page import write_report

        with explaining_disk_errors(folder):
            write_report(study, results, folder, workers)
    return results
