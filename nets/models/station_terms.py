"""What a model has learnt of its stations, as tables."""

from numbers import Real
from typing import TYPE_CHECKING, Any

from nets.data.values import names_of
from nets.models.amplitude_outputs import PSA
from nets.models.catalogue import load_model
from nets.models.model import Model
from nets.models.sites import SiteNetwork
from nets.models.stations import UNKNOWN, station_of
from pipeline.arguments import refuse
from pipeline.errors import InputError
from pipeline.files import PathLike

if TYPE_CHECKING:
    import pandas as pd


def _with_stations(model: Model) -> SiteNetwork:
    if not isinstance(model, SiteNetwork) or not model.parameters.stations["code"]:
        raise InputError(f"{model.card.name} knows no stations")
    return model


def _code(name: str, code: object) -> str:
    """As a table's cell would be read: a number is a code too, and None or NaN is none."""
    if code is not None and not isinstance(code, str | Real):
        refuse(name, "one name or code", code)
    return names_of(code)[0]


def station_columns(model: Model) -> dict[str, list[Any]]:
    """The model's stations as a table, with how many records stand behind each."""
    return _with_stations(model).card.parameters["stations"]


def station_term(
    model: PathLike | Model, station: str, *, network: str = "", region: str = ""
) -> "pd.DataFrame":
    """How a station's PSA differs from that of other sites with its Vs30, in natural logs.

    `model` is a model, its name or its folder. `station` is a code, and `network` or `region`
    tells apart the stations that share it.

    There is one row a period: `term_ln`, its standard deviation `sigma_ln`, and `prior_sigma_ln`,
    which is that of a station with no records. Each also gives the number of `records`.

    >>> list(station_term("crustal", "TCU065"))
    ['period_s', 'term_ln', 'sigma_ln', 'prior_sigma_ln', 'records']
    """
    import pandas as pd

    model = _with_stations(load_model(model))
    wanted = station_of(
        _code("station", station), _code("network", network), _code("region", region)
    )
    match = model.parameters.known.find(wanted)
    if match.station == UNKNOWN:
        message = f"{model.card.name} does not know station {station}"
        if match.namesakes:
            message += f"; it has {match.namesakes}, so give the network or region"
        raise InputError(message)
    term = model.station_term(match.station)
    return pd.DataFrame(
        {
            "period_s": model.card.periods_s,
            "term_ln": term.term_ln[PSA],
            "sigma_ln": term.sigma_ln[PSA],
            "prior_sigma_ln": term.prior_sigma_ln[PSA],
            "records": model.parameters.stations["records"][match.station],
        }
    )
