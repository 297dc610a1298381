"""What a model has learnt of its stations, as tables."""

from typing import TYPE_CHECKING, Any

from nets.models.catalogue import load_model
from nets.models.model import Model
from nets.models.sites import SiteNetwork
from nets.models.stations import station_of
from pipeline.errors import InputError
from pipeline.files import PathLike

if TYPE_CHECKING:
    import pandas as pd


def station_columns(model: Model) -> dict[str, list[Any]]:
    """The model's stations, with how many records stand behind each."""
    columns = model.card.parameters.get("stations", {})
    if not columns.get("code"):
        raise InputError(f"{model.card.name} knows no stations")
    return columns


def station_term(
    model: PathLike | Model, station: str, *, network: str = "", region: str = ""
) -> "pd.DataFrame":
    """How a station's PSA differs from that of other sites with its Vs30, in natural logs.

    One row a period: `term_ln`, its standard deviation `sigma_ln`, and `prior_sigma_ln`, which
    is that of a station with no records. Each also gives the number of `records`.

    >>> list(station_term("crustal", "TCU065"))
    ['period_s', 'term_ln', 'sigma_ln', 'prior_sigma_ln', 'records']
    """
    import pandas as pd

    model = load_model(model)
    records = station_columns(model)["records"]
    assert isinstance(model, SiteNetwork)  # no other kind lists stations
    index, alike = model.known.find(station_of(str(station).strip(), network, region))
    if index < 0:
        hint = f"; it has {alike}, so give the network or region" if alike else ""
        raise InputError(f"{model.card.name} does not know station {station}{hint}")
    names = ("term_ln", "sigma_ln", "prior_sigma_ln")
    columns = dict(zip(names, model.station_term(index)[:, 2:], strict=True))
    return pd.DataFrame({"period_s": model.card.periods_s} | columns | {"records": records[index]})
