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
    if status := context.find_root().command.main(
        arguments, prog_name="shakespec", standalone_mode=False
    ):
        raise SystemExit(status)


def demo(context: Context, output: options.OutputFolder = Path("shakespec-demo")) -> None:
    """Run the whole chain offline, on one real record and many simulated ones.

    \b
    Example:
      shakespec demo -o demo/
    """

    simulated, table = output / "simulated", output / "simulated-spectra.csv"
    say("First a real record: the K-NET channel that ObsPy ships (AKT013, 1996, M 5.9).")
    real = ("-o", output / "real-record.csv", "--plot", output / "real-record.png")
    _run(context, "spectra", pipeline.example_record(), *real)

    say("\nNow SIMULATED records. They show the chain working, and say nothing of real ones.")
    _run(context, "simulate", "-o", simulated)
    picture = ("--plot", output / "simulated-spectra.png")
    _run(
        context,
        "spectra",
        simulated / "records",
        "--soil",
        simulated / "soil",
        "-o",
        table,
        *picture,
    )
    site = ("--soil-log", simulated / "soil" / "SIM001_soil_image.txt")
    for preset in ("six-input", "three-input"):
        model, store = output / f"simulated-{preset}", output / "mlflow.db"
        _run(context, "train", table, "--config", preset, "-o", model, "--tracking-uri", store)
        results = ("-o", f"{model}-prediction.csv", "--plot", f"{model}-prediction.png")
        _run(
            context,
            "predict",
            "--model",
            model,
            "--magnitude",
            6,
            "--distance",
            22,
            *site,
            *results,
        )

    say("\nDone. The plots are:")
    for path in sorted(output.glob("*.png")) + sorted(output.glob("simulated-*/*.png")):
        say(f"  {path}")
    say(
        "For your own files:\n"
        "  shakespec spectra YOUR_FOLDER -o spectra.csv --plot spectra.png\n"
        "  shakespec train spectra.csv --config three-input -o my-model\n"
        "  shakespec predict --magnitude 6.5 --distance 20 --vs30 400 --plot spectrum.png"
    )
