"""`shakespec runs`."""

from typing import Any

import nets
from pipeline.display import cell

from ..console import options
from ..console.terminal import say, show_json, show_table

# The first of these that a run logged is its headline.
_HEADLINES = {
    "test.model.psa_g.rms_ln": "rms ln",
    "test.model.shape.excellent": "excellent",
    "test.rmse": "rmse",
}


def _headline(metrics: dict[str, float]) -> str:
    for metric, label in _HEADLINES.items():
        if metric in metrics:
            return f"{label} {cell(metrics[metric])}"
    return ""


def _row(run: dict[str, Any]) -> list[str]:
    score = _headline(run["metrics"])
    if run["simulated"]:
        score += " (simulated)"
    return [run["run_id"], run["started"], run["name"], run["status"], score]


def runs(tracking_uri: options.TrackingUri = None, as_json: options.Json = False) -> None:
    """List the runs that MLflow has tracked, newest first.

    \b
    Example:
      shakespec runs --tracking-uri mlflow.db
    """
    tracked_runs = nets.list_runs(tracking_uri)
    if as_json:
        show_json(tracked_runs)
    elif not tracked_runs:
        say("No runs are tracked here. 'shakespec train' and 'shakespec evolve' make them.")
    else:
        headings = ["run_id", "started (UTC)", "name", "status", "test score"]
        show_table(headings, [_row(run) for run in tracked_runs])
