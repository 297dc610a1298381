"""`shakespec demo`."""

import shlex
from pathlib import Path

from typer import Context

import pipeline

from ..console import options
from ..console.terminal import say


def _run(context: Context, *words: object) -> None:
    """Show a command as it would be typed, and run it."""
    arguments = [str(word) for word in words]
    say(f"\n$ shakespec {shlex.join(arguments)}")
    root = context.find_root().command
    status = root.main(arguments, prog_name="shakespec", standalone_mode=False)
    if status:
        raise SystemExit(status)


def _measure_real_record(context: Context, output: Path) -> None:
    say("First a real record: the K-NET channel that ObsPy ships (AKT013, 1996, M 5.9).")
    results = ("-o", output / "real-record.csv", "--plot", output / "real-record.png")
    _run(context, "spectra", pipeline.example_record(), *results)


def _measure_simulated_records(context: Context, output: Path) -> Path:
    """Simulate an archive, and return the path of its table of spectra."""
    say("\nNow SIMULATED records. They show the chain working, and say nothing of real ones.")
    archive = output / "simulated"
    table = output / "simulated-spectra.csv"
    _run(context, "simulate", "-o", archive)
    results = ("-o", table, "--plot", output / "simulated-spectra.png")
    _run(context, "spectra", archive / "records", "--soil", archive / "soil", *results)
    return table


def _train_and_predict(context: Context, output: Path, table: Path, preset: str) -> None:
    model = output / f"simulated-{preset}"
    store = output / "mlflow.db"
    _run(context, "train", table, "--config", preset, "-o", model, "--tracking-uri", store)
    soil_log = output / "simulated" / "soil" / "SIM001_soil_image.txt"
    scenario = ("--magnitude", 6, "--distance", 22, "--soil-log", soil_log)
    results = ("-o", f"{model}-prediction.csv", "--plot", f"{model}-prediction.png")
    _run(context, "predict", "--model", model, *scenario, *results)


def demo(context: Context, output: options.OutputFolder = Path("shakespec-demo")) -> None:
    """Run the whole chain offline, on one real record and many simulated ones.

    \b
    Example:
      shakespec demo -o demo/
    """
    _measure_real_record(context, output)
    table = _measure_simulated_records(context, output)
    for preset in ("six-input", "three-input"):
        _train_and_predict(context, output, table, preset)

    say("\nDone. The plots are:")
    for path in sorted(output.glob("*.png")) + sorted(output.glob("simulated-*/*.png")):
        say(f"  {path}")
    say(
        "For your own files:\n"
        "  shakespec spectra YOUR_FOLDER -o spectra.csv --plot spectra.png\n"
        "  shakespec train spectra.csv --config three-input -o my-model\n"
        "  shakespec predict --magnitude 6.5 --distance 20 --vs30 400 --plot spectrum.png"
    )
