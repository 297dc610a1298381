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
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from nets.mlflow_model import save_for_mlflow
from nets.models.model import Model
from nets.training.fit import Fit
from pipeline.arguments import one_path, refuse, whole_number
from pipeline.errors import InputError, is_our_own_error, one_line, warn
from pipeline.files import PathLike
from pipeline.version import VERSION

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

EXPERIMENT = "shakespec"
_SQLITE = "sqlite:///"
_DEFAULT_STORE = "mlflow.db"
# MLflow's limits on one batch, on a name, and on a value.
_BATCH_METRICS = 1000
_BATCH_PARAMS = 100
_NAME_CHARACTERS = 250
_PARAM_CHARACTERS = 6000
_MOST_RUNS = 50_000  # that MLflow gives in one search
_CURVE_POINTS = 1000  # a longer curve is thinned
_LOCK_TIMEOUT_S = 300
_FRESH_S = 60  # a file that is this much older than the model's card is not one of its results
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow's own retries would keep the user waiting for minutes on a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}


@dataclass(frozen=True)
class _Store:
    """Where runs are kept."""

    uri: str
    file: Path | None = None  # of an SQLite store


def _find_store(uri: PathLike | None) -> _Store:
    """The store that a URI names. A plain path means an SQLite file, or a folder with one."""
    if uri is not None and not isinstance(uri, str | os.PathLike):
        refuse("uri", "a server's address or a store's path", uri)
    uri = os.fspath(uri or os.environ.get("MLFLOW_TRACKING_URI") or _DEFAULT_STORE)
    has_scheme = re.match(r"[\w+]{2,}:", uri) is not None  # one letter is a Windows drive
    if uri == "databricks" or (has_scheme and not uri.startswith(_SQLITE)):
        return _Store(uri)
    file = Path(uri.removeprefix(_SQLITE)).absolute()
    if file.is_dir() or not file.suffix:
        file /= _DEFAULT_STORE
    return _Store(f"{_SQLITE}{file.as_posix()}", file)


def _without_passwords(text: str) -> str:
    return re.sub(r"(?<=://)[^/@\s]*@", "", text)


@contextmanager
def _client(store: _Store) -> Iterator["MlflowClient"]:
    for variable, default in _DEFAULTS.items():
        os.environ.setdefault(variable, default)
    with warnings.catch_warnings():  # importing MLflow replaces the way that warnings are shown
        from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.WARNING)
    if store.file is None:
        yield MlflowClient(store.uri, store.uri)
        return
    store.file.parent.mkdir(parents=True, exist_ok=True)
    # Two processes that create or migrate one SQLite store at once would corrupt its schema.
    with FileLock(f"{store.file}.lock", timeout=_LOCK_TIMEOUT_S):
        yield MlflowClient(store.uri, store.uri)


def _is_our_mistake(error: Exception) -> bool:
    """MLflow imports a store's database driver on first use, so a missing one is not ours."""
    return is_our_own_error(error) and not isinstance(error, ImportError)


def _cause(error: Exception, uri: str) -> str:
    if "out-of-date database schema" in str(error):
        command = f"mlflow db upgrade {shlex.quote(uri)}"
        return f"its schema is another MLflow's; back it up and run: {command}"
    if re.search("Max retries|Connection refused|timed out", str(error)):
        return "the server does not answer"
    return one_line(error)


def _experiment_name() -> str:
    return os.environ.get("MLFLOW_EXPERIMENT_NAME", EXPERIMENT)


def _experiment_id(client: "MlflowClient", store: _Store) -> str:
    """The id of our experiment, which is created if need be, with its files beside the store."""
    from mlflow.exceptions import MlflowException

    name = _experiment_name()
    if client.get_experiment_by_name(name) is None:
        files_uri = None
        if store.file:
            files_uri = (store.file.parent / "mlruns" / name).as_uri()
        try:
            client.create_experiment(name, files_uri)
        except MlflowException:
            if client.get_experiment_by_name(name) is None:  # else another run got there first
                raise
    return client.get_experiment_by_name(name).experiment_id


def _flattened(nested: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """The leaves of nested dicts, under dotted names that MLflow accepts."""
    for key, content in nested.items():
        name = prefix + re.sub(r"[^\w.-]", "_", str(key))
        if isinstance(content, Mapping):
            yield from _flattened(content, f"{name}.")
        else:
            yield name[:_NAME_CHARACTERS], content


def _log_params(client: "MlflowClient", run_id: str, settings: Mapping[str, object]) -> None:
    from mlflow.entities import Param

    params = [
        Param(name, str(setting)[:_PARAM_CHARACTERS]) for name, setting in _flattened(settings)
    ]
    for start in range(0, len(params), _BATCH_PARAMS):
        client.log_batch(run_id, params=params[start : start + _BATCH_PARAMS])


def _log_metrics(
    client: "MlflowClient",
    run_id: str,
    scores: Mapping[str, object],
    curves: Mapping[str, list[float]],
) -> None:
    from mlflow.entities import Metric

    now_ms = int(1000 * time.time())
    metrics = []
    for name, score in _flattened(scores):
        if isinstance(score, int | float) and math.isfinite(score):
            metrics.append(Metric(name, float(score), now_ms, step=0))
    for name, curve in curves.items():
        stride = max(1, math.ceil(len(curve) / _CURVE_POINTS))
        for step in range(0, len(curve), stride):
            if math.isfinite(curve[step]):
                metrics.append(Metric(name, float(curve[step]), now_ms, step))
    for start in range(0, len(metrics), _BATCH_METRICS):
        client.log_batch(run_id, metrics=metrics[start : start + _BATCH_METRICS])


def _log_sweep(client: "MlflowClient", experiment_id: str, parent_id: str, fit: Fit) -> None:
    """Each point of a sweep is a run nested in the model's."""
    tags = {"mlflow.parentRunId": parent_id}
    for number, trial in enumerate(fit.trials, 1):
        name = f"{fit.model.card.name} {number}"
        run_id = client.create_run(experiment_id, tags=tags, run_name=name).info.run_id
        settings = dict(trial)
        scores = {"validation_loss": settings.pop("validation_loss")}
        _log_params(client, run_id, settings)
        _log_metrics(client, run_id, scores, curves={})
        client.set_terminated(run_id)


def _log_model(client: "MlflowClient", run_id: str, model: Model, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        client.log_artifacts(run_id, str(save_for_mlflow(model, Path(scratch))), "model")
    # The folder may also hold the user's files, so only fresh results are logged.
    oldest_result = (folder / "model.json").stat().st_mtime - _FRESH_S
    for path in sorted(folder.iterdir()):
        is_result = path.suffix == ".png" or path.stem in ("equation", "front")
        if is_result and path.is_file() and path.stat().st_mtime >= oldest_result:
            client.log_artifact(run_id, str(path))


def _log_run(client: "MlflowClient", store: _Store, fit: Fit, folder: Path) -> str:
    """Log everything about a fit, save the model with its run's id, and return that id."""
    card = fit.model.card
    experiment_id = _experiment_id(client, store)
    tags = {
        "kind": card.kind,
        "shakespec": VERSION,
        "folder": str(folder.absolute()),
        "simulated": str(card.data.get("simulated", False)).lower(),
    }
    data_keys = ("sha256", "tables", "rows", "earthquakes")
    data_params = {f"data_{key}": card.data.get(key) for key in data_keys}
    run_id = client.create_run(experiment_id, tags=tags, run_name=card.name).info.run_id
    status = "FAILED"
    try:
        _log_params(client, run_id, card.config | data_params)
        _log_metrics(client, run_id, card.scores, fit.curves)
        _log_sweep(client, experiment_id, run_id, fit)
        model = replace(fit.model, card=replace(card, mlflow_run_id=run_id))
        _log_model(client, run_id, model, folder)
        model.save(folder)
        status = "FINISHED"
    finally:
        client.set_terminated(run_id, status)
    return run_id


def _how_to_view(store: _Store) -> str:
    if store.uri.startswith("http"):
        return f"open {store.uri}"
    return f"mlflow ui --backend-store-uri {shlex.quote(store.uri)}"


def track(fit: Fit | Model, folder: PathLike, uri: PathLike | None = None) -> dict[str, str] | None:
    """Save the model of `fit` in `folder`, and log it in MLflow with any pictures just saved there.

    `uri` is a server or a store; by default MLFLOW_TRACKING_URI, or `mlflow.db` in the working
    folder. Returns the `run_id`, and in `view` how to open the run. If tracking fails, the model
    is still saved, a `ShakespecWarning` gives the cause, and None is returned.

    >>> import tempfile, shakespec
    >>> folder = tempfile.mkdtemp()
    >>> sorted(track(shakespec.Fit(shakespec.load_model("crustal")), folder, f"{folder}/mlflow.db"))
    ['run_id', 'view']
    """
    if isinstance(fit, Model):
        fit = Fit(fit)
    if not isinstance(fit, Fit):
        refuse("fit", "the result of train or evolve, or a model", fit)
    fit.model.save(one_path("folder", folder))
    store = _find_store(uri)
    try:
        with _client(store) as client:
            run_id = _log_run(client, store, fit, Path(folder))
    except Exception as error:
        if _is_our_mistake(error):
            raise
        cause = _cause(error, store.uri)
        warn(_without_passwords(f"the model is saved, but tracking in {store.uri} failed: {cause}"))
        return None
    return {"run_id": run_id, "view": _without_passwords(_how_to_view(store))}


def _search_runs(client: "MlflowClient", limit: int) -> list["Run"]:
    experiment = client.get_experiment_by_name(_experiment_name())
    if experiment is None:
        return []
    has_our_tag = "tags.shakespec LIKE '%'"  # the points of a sweep have none
    return client.search_runs([experiment.experiment_id], has_our_tag, max_results=limit)


def _summary(run: "Run") -> dict[str, Any]:
    started = time.gmtime(run.info.start_time / 1000)
    return {
        "run_id": run.info.run_id,
        "name": run.info.run_name,
        "status": run.info.status,
        "started": time.strftime("%Y-%m-%d %H:%M", started),
        "kind": run.data.tags.get("kind", ""),
        "folder": run.data.tags.get("folder", ""),
        "simulated": run.data.tags.get("simulated") == "true",
        "params": run.data.params,
        "metrics": run.data.metrics,
    }


def list_runs(uri: PathLike | None = None, limit: int | None = 1000) -> list[dict[str, Any]]:
    """The newest runs in the store at `uri`, at most `limit`, without the points of sweeps.

    `uri` is as for `track`. The newest run comes first. Each has its `run_id`, `name`, `kind`,
    `status`, `started` (UTC), `folder`, `simulated`, and the `params` and `metrics` logged.

    >>> list_runs("no-such-folder/mlflow.db")
    []
    """
    store = _find_store(uri)
    limit = _MOST_RUNS if limit is None else whole_number("limit", limit)
    if limit < 1:
        refuse("limit", "at least 1", limit)
    if store.file and not store.file.is_file():
        return []
    try:
        with _client(store) as client:
            runs = _search_runs(client, limit)
    except Exception as error:
        if _is_our_mistake(error):
            raise
        raise InputError(_without_passwords(f"{store.uri}: {_cause(error, store.uri)}")) from error
    return [_summary(run) for run in runs]
