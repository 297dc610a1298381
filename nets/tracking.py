"""Runs in MLflow: an SQLite store in the working folder, or any store or server."""

import logging
import math
import os
import re
import shlex
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from nets.mlflow_model import save_for_mlflow
from nets.models.model import Model
from nets.training.fit import Fit
from pipeline.errors import InputError, one_line, warn
from pipeline.files import PathLike
from pipeline.version import VERSION

EXPERIMENT = "shakespec"
_SQLITE = "sqlite:///"
# MLflow's limits on one batch, and on one value.
_BATCH_METRICS, _BATCH_PARAMS, _PARAM_CHARACTERS = 1000, 100, 6000
_CURVE_POINTS = 1000
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow's own retries would keep the user waiting for minutes on a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}


def _resolve(uri: str | None) -> tuple[str, Path | None]:
    """The tracking URI, and its file if it is an SQLite store. A plain path means one."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    if not uri.startswith(_SQLITE) and (re.match(r"[\w+]{2,}:", uri) or uri == "databricks"):
        return uri, None
    path = Path(uri.removeprefix(_SQLITE)).absolute()
    path = path if path.suffix and not path.is_dir() else path / "mlflow.db"
    return f"{_SQLITE}{path.as_posix()}", path


def _shown(text: str) -> str:
    return re.sub(r"(?<=://)[^/@\s]*@", "", text)  # without any password


@contextmanager
def _client(uri: str, store: Path | None) -> Iterator[Any]:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    with warnings.catch_warnings():  # importing MLflow replaces the way that warnings are shown
        from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.WARNING)
    if store:
        store.parent.mkdir(parents=True, exist_ok=True)
    # Two processes that create or migrate one SQLite store at once would corrupt its schema.
    with FileLock(f"{store}.lock", timeout=300) if store else nullcontext():
        yield MlflowClient(uri, uri)


def _cause(error: Exception, uri: str) -> str:
    if "out-of-date database schema" in str(error):
        command = f"mlflow db upgrade {shlex.quote(uri)}"
        return f"its schema is another MLflow's; back it up and run: {command}"
    if re.search("Max retries|Connection refused|timed out", str(error)):
        return "the server does not answer"
    return one_line(error)


def _experiment(client: Any, store: Path | None) -> str:
    from mlflow.exceptions import MlflowException

    name = os.environ.get("MLFLOW_EXPERIMENT_NAME", EXPERIMENT)
    if client.get_experiment_by_name(name) is None:
        try:
            client.create_experiment(name, store and (store.parent / "mlruns" / name).as_uri())
        except MlflowException:
            if client.get_experiment_by_name(name) is None:  # else another run got there first
                raise
    return client.get_experiment_by_name(name).experiment_id


def _flat(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in nested.items():
        name = prefix + re.sub(r"[^\w.-]", "_", str(key))
        yield from _flat(value, f"{name}.") if isinstance(value, Mapping) else [(name[:250], value)]


def _log(
    client: Any,
    run_id: str,
    params: Mapping[str, Any],
    scores: Mapping[str, Any],
    curves: Mapping[str, Any],
) -> None:
    from mlflow.entities import Metric, Param

    now = int(1000 * time.time())
    points = [(name, value, 0) for name, value in _flat(scores) if isinstance(value, int | float)]
    for name, curve in curves.items():
        stride = max(1, math.ceil(len(curve) / _CURVE_POINTS))
        points += [(name, curve[step], step) for step in range(0, len(curve), stride)]
    metrics = [Metric(name, float(x), now, step) for name, x, step in points if math.isfinite(x)]
    settings = [Param(name, str(value)[:_PARAM_CHARACTERS]) for name, value in _flat(params)]
    for start in range(0, len(settings), _BATCH_PARAMS):
        client.log_batch(run_id, params=settings[start : start + _BATCH_PARAMS])
    for start in range(0, len(metrics), _BATCH_METRICS):
        client.log_batch(run_id, metrics=metrics[start : start + _BATCH_METRICS])


def _log_model(client: Any, run_id: str, model: Model, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        client.log_artifacts(run_id, str(save_for_mlflow(model, Path(scratch))), "model")
    # The folder may be one that also holds the user's own files, so only fresh results go.
    began = (folder / "model.json").stat().st_mtime - 60
    for path in sorted(folder.iterdir()):
        ours = path.suffix == ".png" or path.stem in ("equation", "front")
        if ours and path.is_file() and path.stat().st_mtime >= began:
            client.log_artifact(run_id, str(path))


def _track(client: Any, store: Path | None, fit: Fit, folder: Path) -> str:
    card, experiment = fit.model.card, _experiment(client, store)
    tags = {"kind": card.kind, "shakespec": VERSION, "folder": str(folder.absolute())}
    tags["simulated"] = str(card.data.get("simulated", False)).lower()
    run_id = client.create_run(experiment, tags=tags, run_name=card.name).info.run_id
    status = "FAILED"
    try:
        data = {
            f"data_{key}": card.data.get(key) for key in ("sha256", "tables", "rows", "earthquakes")
        }
        _log(client, run_id, card.config | data, card.scores, fit.curves)
        for number, trial in enumerate(fit.trials, 1):
            nested = {"mlflow.parentRunId": run_id}
            child = client.create_run(experiment, tags=nested, run_name=f"{card.name} {number}")
            settings = {key: x for key, x in trial.items() if key != "validation_loss"}
            _log(
                client,
                child.info.run_id,
                settings,
                {"validation_loss": trial["validation_loss"]},
                {},
            )
            client.set_terminated(child.info.run_id)
        model = replace(fit.model, card=replace(card, mlflow_run_id=run_id))
        _log_model(client, run_id, model, folder)
        model.save(folder)
        status = "FINISHED"
    finally:
        client.set_terminated(run_id, status)
    return run_id


def track(fit: Fit, folder: PathLike, uri: str | None = None) -> dict[str, str] | None:
    """Save a new model in `folder`, and log it in MLflow with any pictures just saved there.

    `uri` is a server or a store; by default MLFLOW_TRACKING_URI, or `mlflow.db` in the working
    folder. Returns the `run_id`, and in `view` how to open the run. If tracking fails, the model
    is still saved, a `ShakespecWarning` gives the cause, and None is returned.

    >>> import tempfile, shakespec
    >>> folder = tempfile.mkdtemp()
    >>> sorted(track(shakespec.Fit(shakespec.load_model("crustal")), folder, f"{folder}/mlflow.db"))
    ['run_id', 'view']
    """
    fit.model.save(folder)
    uri, store = _resolve(uri)
    try:
        with _client(uri, store) as client:
            run_id = _track(client, store, fit, Path(folder))
    except Exception as error:
        warn(_shown(f"the model is saved, but tracking in {uri} failed: {_cause(error, uri)}"))
        return None
    served = uri.startswith("http")
    view = f"open {uri}" if served else f"mlflow ui --backend-store-uri {shlex.quote(uri)}"
    return {"run_id": run_id, "view": _shown(view)}


def list_runs(uri: str | None = None, limit: int = 1000) -> list[dict[str, Any]]:
    """Tracked runs, newest first, without the points of sweeps.

    Each has its `run_id`, `name`, `kind`, `status`, `started` (UTC), `folder`, `simulated`, and
    the `params` and `metrics` that were logged.

    >>> list_runs("no-such-folder/mlflow.db")
    []
    """
    uri, store = _resolve(uri)
    if store and not store.is_file():
        return []
    try:
        with _client(uri, store) as client:
            found = client.get_experiment_by_name(
                os.environ.get("MLFLOW_EXPERIMENT_NAME", EXPERIMENT)
            )
            ours = "tags.shakespec LIKE '%'"
            runs = (
                client.search_runs([found.experiment_id], ours, max_results=limit) if found else []
            )
    except Exception as error:
        raise InputError(_shown(f"{uri}: {_cause(error, uri)}")) from error
    return [
        {
            "run_id": run.info.run_id,
            "name": run.info.run_name,
            "status": run.info.status,
            "started": time.strftime("%Y-%m-%d %H:%M", time.gmtime(run.info.start_time / 1000)),
            **{key: run.data.tags.get(key, "") for key in ("kind", "folder")},
            "simulated": run.data.tags.get("simulated") == "true",
            "params": run.data.params,
            "metrics": run.data.metrics,
        }
        for run in runs
    ]
