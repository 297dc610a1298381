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


def _headline(run: dict[str, Any]) -> str:
    found = (
        f"{word} {cell(run['metrics'][key])}"
        for key, word in _HEADLINES.items()
        if key in run["metrics"]
    )
    return next(found, "") + (" (simulated)" if run["simulated"] else "")


def runs(tracking_uri: options.TrackingUri = None, as_json: options.Json = False) -> None:
    """List the runs that MLflow has tracked, newest first.

    \b
    Example:
      shakespec runs --tracking-uri mlflow.db
    """

    found = nets.list_runs(tracking_uri)
    if as_json:
        show_json(found)
    elif not found:
        say("No runs are tracked here. 'shakespec train' and 'shakespec evolve' make them.")
    else:
        rows = (
            [*(run[key] for key in ("run_id", "started", "name", "status")), _headline(run)]
            for run in found
        )
        show_table(["run_id", "started (UTC)", "name", "status", "test score"], rows)
