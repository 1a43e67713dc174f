"""One run, from its number to the text that it adds to each table. This is what a worker does."""

import traceback
from typing import Any, NamedTuple

import numpy as np

from ..analysis.statistics import settling
from ..support.files import csv_text
from .plan import Study


class RunOutput(NamedTuple):
    """CSV text with a header line; empty for tables that the study does not have."""

    rounds: str
    runs: str
    producer_records: str
    flow_records: str
    loading: bytes  # by line: mean loading, highest loading, share of rounds overloaded


class RunFailure(NamedTuple):
    error: str
    details: str = ""


Outcome = RunOutput | RunFailure

_SPREADS = ("economic_cost", "profit", "workload")  # the paper's table gives their standard deviations


def execute(study: Study, number: int) -> Outcome:
    try:
        return _simulate(study, number)
    except Exception as error:  # users' own classes can raise anything, and must cost no other run
        return RunFailure(f"{type(error).__name__}: {error}", traceback.format_exc())


def _simulate(study: Study, number: int) -> RunOutput:
    run = study.run(number)
    model = study.model(run, record=bool(study.record))
    loading = np.zeros((3, len(model.grid.rating) if model.has_ratings else 0))
    for _ in range(study.rounds):
        model.step()
        if model.has_ratings and model.round > study.burn_in:
            now, over = model.grid.loading(model.outcome.flows), model.grid.overloaded(model.outcome.flows)
            loading = np.array([loading[0] + now, np.maximum(loading[1], now), loading[2] + over])
    loading[::2] /= study.rounds - study.burn_in

    columns = model.datacollector.model_vars
    kept = dict(zip(columns, np.array(list(columns.values()))[:, study.burn_in :], strict=True))
    summary = {name: float(values.mean()) for name, values in kept.items()}
    summary |= {f"{name}_std": float(kept[name].std()) for name in _SPREADS}
    summary |= settling(np.array(columns["price"]))._asdict()

    return RunOutput(
        _plain_csv(run.labels, {"round": range(1, study.rounds + 1), **columns}),
        _plain_csv(run.labels, {name: ["" if value is None else value] for name, value in summary.items()}),
        csv_text(model.producer_records(), run.labels) if "producers" in study.record else "",
        csv_text(model.flow_records(), run.labels) if "flows" in study.record else "",
        loading.astype("<f8").tobytes(),
    )


def _plain_csv(labels: dict[str, Any], columns: dict[str, Any]) -> str:
    """For numbers and codes, which need no quoting. Several times as fast as pandas for one run."""
    start = ",".join(map(str, labels.values()))
    rows = (f"{start},{','.join(map(str, row))}\n" for row in zip(*columns.values(), strict=True))
    return ",".join([*labels, *columns]) + "\n" + "".join(rows)
