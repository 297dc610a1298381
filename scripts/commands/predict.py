"""`shakespec predict`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..console import options
from ..console.terminal import counted, say, show_columns, show_table

_SHOWN_PERIODS_S = (0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 1, 2, 3, 5, 10)
_SHOWN_ROWS = 30


def _summary(columns: dict[str, Any]) -> None:
    from pipeline.tables.columns import period_columns

    count = len(next(iter(columns.values())))
    kinds = {kind: period_columns(columns, kind) for kind in ("shape", "psa_g")}
    kinds = {kind: own for kind, own in kinds.items() if len(own) > 1}
    periodic = {name for own in kinds.values() for name in own.values()}
    if "sigma_ln_pga" in columns:
        kinds.pop("shape", None)
    plain = [name for name in columns if name not in periodic and "_ln_" not in name]
    if not kinds:
        plain += [name for name in columns if name.startswith("sigma_ln_")]
    elif count > 1:
        plain += [
            name for period_s, name in list(kinds.values())[-1].items() if period_s in (0.2, 1)
        ]
    show_table(plain, zip(*(columns[name][:_SHOWN_ROWS] for name in plain), strict=True))
    if kinds and count == 1:
        periods = list(next(iter(kinds.values())))
        periods = [each for each in periods if each in _SHOWN_PERIODS_S] or periods
        prefixes = [*kinds, *(f"{each}_ln" for each in ("sigma", "tau", "phi"))]
        prefixes = [each for each in prefixes if f"{each}_{periods[0]:g}" in columns]
        rows = (
            [f"{each:g}", *(columns[f"{prefix}_{each:g}"][0] for prefix in prefixes)]
            for each in periods
        )
        show_table(["period_s", *prefixes], rows, " ")
    if kinds or count > _SHOWN_ROWS:
        say("Add -o TABLE for every row and period.")


def predict(
    model: Annotated[
        str | None,
        Option(metavar="NAME_OR_DIR", help="See 'shakespec models'.  [default: by the inputs]"),
    ] = None,
    scenarios: Annotated[
        Path | None, Option(metavar="TABLE", help="One scenario a row; flags apply to every row.")
    ] = None,
    magnitude: options.Magnitude = None,
    distance: options.Distance = None,
    rjb: options.Rjb = None,
    vs30: options.Vs30 = None,
    mechanism: options.Mechanism = None,
    vs: options.Vs = None,
    vp: options.Vp = None,
    spt_n: options.SptN = None,
    density: options.Density = None,
    soil_log: options.SoilLog = None,
    other: options.OtherInputs = None,
    pga: options.Pga = None,
    output: options.OutputTable = None,
    plot: options.Plot = None,
) -> None:
    """Predict a spectrum or a peak with any model.

    \b
    Example:
      shakespec predict --magnitude 6.5 --distance 20 --vs30 400 --plot spectrum.png
    """
    flags = dict(locals())
    import nets
    from nets.models.model import predicted_columns
    from nets.models.scenarios import MissingInputsError, known_inputs, warn_of_unused
    from pipeline.errors import InputError
    from pipeline.tables.reading import read_columns
    from pipeline.tables.writing import write_table

    from ..console.arguments import check_outputs, flag_for, scenario

    check_outputs([scenarios, soil_log], table=output, plot=plot)
    given = scenario(flags, soil_log, other)
    inputs = (read_columns(scenarios) if scenarios else {}) | given
    chosen = nets.load_model(model) if model else nets.choose_model(known_inputs(inputs))
    card = chosen.card
    about = ", ".join(
        filter(None, [card.component, f"{card.damping:.0%} damping" * bool(card.periods_s)])
    )
    origin = ", chosen by the inputs" if not model else f", from {model}" * Path(model).exists()
    say(f"Model: {card.name}" + f" ({about})" * bool(about) + origin)
    try:
        columns = predicted_columns(chosen, inputs)
    except MissingInputsError as error:
        raise InputError(f"{error}; add {' '.join(map(flag_for, error.names))}") from None
    warn_of_unused(card, scenario(flags, None, other))
    if output:
        write_table(columns, output)
        say(f"Wrote {counted(len(next(iter(columns.values()))), 'row')} to {output}")
    else:
        show_columns(columns, lambda: _summary(columns))
    if plot:
        from ..plots.models import prediction_figure
        from ..plots.style import save_figure

        save_figure(prediction_figure(card, columns), plot)
