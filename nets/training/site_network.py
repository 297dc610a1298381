"""Fitting the amplitude network that knows regions and stations, afresh or from a parent."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import torch

from nets.data.blocks import blocks
from nets.data.examples import Examples, known_mean
from nets.data.splits import hold_out
from nets.legacy.amplitude_network import (
    MOST_ENSEMBLE_ROWS,
    ln_medians,
    ln_motion_of,
    median_shapes,
    period_basis,
    row_weights,
)
from nets.models import sites
from nets.models.card import Card
from nets.models.lattice import coordinates
from nets.models.model import Model, arrays_of
from nets.models.sites import TERMS, Places, SiteNetwork
from nets.training import backbone, priors
from nets.training.descent import (
    Descent,
    Weights,
    descend,
    forward,
    layer_groups,
    random_weights,
    tensor,
)
from nets.training.fit import Fit
from nets.training.mixed_effects import Effects, Groups, side_by_side, solve
from nets.training.scatter import (
    Rows,
    RowWeights,
    Scatter,
    correlation,
    estimate_scatter,
    station_terms,
    told,
)
from nets.training.settings import NetworkConfig
from nets.training.station_list import StationList, list_stations
from pipeline.units import FloatArray

_FAR_FACTOR = 6  # a station's term is worth learning from records so many times `near_km` away
_SMALL_SHAPE_WEIGHT = 0.2
_SHAPE_EARTHQUAKES = 100  # so many weigh as much as leaving the shape's trends as they are
_LEAST_NETWORK_WEIGHT = 0.3
_LEAST_STATIONS_TO_TUNE = 3  # fewer say nothing of their region


@dataclass(frozen=True)
class _Data:
    """Motions are (row, output), and zero where a row has no ordinate."""

    ln_motion: FloatArray
    near_weights: RowWeights
    far_weights: RowWeights
    rows: Rows
    stations: StationList

    def solve(
        self,
        terms: FloatArray,
        values: Callable[[slice], FloatArray],
        spread: FloatArray,
        scatter: Scatter,
        weights: RowWeights,
        outputs: Sequence[slice] = (),
    ) -> Effects:
        """For these blocks of outputs, or for all. `values` gives a block's."""
        rows = self.rows
        return side_by_side(
            solve(
                terms,
                np.nan_to_num(values(block)),
                weights[block] / rows.own_variance(scatter[block]),
                spread[:, block],
                rows.quakes,
                rows.tau(scatter[block]),
                rows.stations,
                rows.phi_s2s(scatter[block]),
            )
            for block in outputs or blocks(*self.ln_motion.T.shape)
        )

    def residuals(self, model: SiteNetwork, places: Places, with_stations: bool) -> FloatArray:
        """Zero where there is no ordinate."""
        left = ln_medians(lambda rows: model.ln_median(places[rows], with_stations), self.ln_motion)
        np.subtract(self.ln_motion, left, out=left)
        left *= self.far_weights.known
        return np.nan_to_num(left, copy=False)


def _data(examples: Examples, stations: StationList, region: Any, near_km: float) -> _Data:
    ln_motion = ln_motion_of(examples)
    known = ~np.isnan(ln_motion)
    near, far = (
        RowWeights(row_weights(examples, km), known) for km in (near_km, _FAR_FACTOR * near_km)
    )
    # A row that names no station has one of its own.
    labels = np.where(
        stations.of_row >= 0, stations.of_row, len(examples) + np.arange(len(examples))
    )
    groups = Groups(examples.events), Groups(labels)
    rows = Rows(examples.values["magnitude"], region, *groups, examples.periods_s)
    return _Data(np.nan_to_num(ln_motion, copy=False), near, far, rows, stations)


def _regression(
    data: _Data, points: FloatArray, offsets: FloatArray, tectonics: str
) -> tuple[dict[str, float], FloatArray, FloatArray]:
    """The backbone's form, its general coefficients, and each region's changes to them."""
    mean, spread = priors.general_prior(tectonics, data.rows.periods_s)
    region = data.rows.region
    count, outputs = region.max() + 1, mean.shape[1]
    local = [TERMS.index(name) for name in priors.REGIONAL_SPREADS]
    members = [region == index for index in range(count)] if len(set(region)) > 1 else []
    regional_spread = np.tile(list(priors.REGIONAL_SPREADS.values()), len(members))
    spread = np.vstack([spread, np.repeat(regional_spread[:, None], outputs, axis=1)])

    def fit(form: dict[str, float], some: Sequence[slice] = ()) -> Effects:
        terms = np.zeros((len(points), len(spread)))
        general = terms[:, : len(TERMS)]
        general[:] = np.hstack([sites.backbone_terms(points, form), offsets])
        for index, rows in enumerate(members):
            start = len(TERMS) + index * len(local)
            terms[rows, start : start + len(local)] = general[rows][:, local]

        def left(block: slice) -> FloatArray:
            return data.ln_motion[:, block] - general @ mean[:, block]

        return data.solve(
            terms, left, spread, Scatter.usual(outputs, count), data.near_weights, some
        )

    few = [slice(None, None, 11)]
    form = min(priors.forms(tectonics), key=lambda form: fit(form, few).misfit.sum())
    coefficients = fit(form).coefficients
    coefficients[: len(TERMS)] += mean
    coefficients[:, ~data.near_weights.known.any(axis=0)] = np.nan
    coefficients = backbone.smoothed(coefficients, data.rows.periods_s)
    regional = np.zeros((count, len(TERMS), outputs))
    if members:
        regional[:, local] = coefficients[len(TERMS) :].reshape(count, len(local), outputs)
    return form, coefficients[: len(TERMS)], regional


def _networks(
    inputs: FloatArray,
    residuals: FloatArray,
    weights: FloatArray,
    groups: Any,
    basis: FloatArray,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
) -> Descent:
    """Each member starts as no correction at all, and stops by earthquakes of its own."""
    outputs = slice(None, None, max(1, residuals.shape[1] // 12))  # neighbours say the same
    held = np.array(
        [hold_out(groups, config.validation_share, rng) for _ in range(config.restarts)]
    )
    totals = weights.max(axis=1)
    shares = (own / (own @ totals)[:, None] for own in (~held, held))
    arrays = (inputs, basis[:, outputs], residuals[:, outputs], weights[:, outputs], *shares)
    given, bumps, targets, weight, learn, check = (tensor(each, device) for each in arrays)

    def losses(weights: Weights) -> tuple[torch.Tensor, torch.Tensor]:
        each = ((forward(weights, given) @ bumps - targets).square() * weight).mean(dim=2)
        return (each * learn).sum(dim=1), (each * check).sum(dim=1)

    def optimiser(weights: Weights) -> torch.optim.Optimizer:
        layers = layer_groups(weights, config.hidden_step, config.output_step)
        return torch.optim.Adam(layers, weight_decay=config.weight_decay)

    start = random_weights(config.restarts, inputs.shape[1], config.hidden, len(basis), rng)
    start["output_weight"] *= 0
    start["output_bias"] *= 0
    return descend(start, losses, optimiser, config.max_epochs, config.patience, device)


def _network_rows(data: _Data, groups: Any, rng: np.random.Generator) -> Any:
    """Without the rows that would weigh little."""
    weights = data.near_weights.of_row
    rows = np.flatnonzero(weights > _LEAST_NETWORK_WEIGHT * weights.max())
    rows = rows if len(set(groups[rows])) > 1 else np.arange(len(weights))
    return np.sort(rng.permutation(rows)[:MOST_ENSEMBLE_ROWS])


def _station_arrays(
    data: _Data,
    residuals: FloatArray,
    parent: dict[str, FloatArray] | None = None,
    earlier_spreads: Any = np.nan,
) -> dict[str, FloatArray]:
    """The sigmas, and the listed stations' terms, which a parent may have narrowed already."""
    rows, weights, listed = data.rows, data.far_weights, slice(len(data.stations))
    outputs = residuals.shape[1]
    first = Scatter.of_model(parent) if parent else Scatter.usual(outputs, rows.region.max() + 1)
    no_terms, spread = np.zeros((len(residuals), 1)), np.ones((1, outputs))
    start = data.solve(
        no_terms, lambda block: residuals[:, block], spread, first, weights
    ).of_station
    scatter = estimate_scatter(residuals, data.near_weights, rows, start, first, bool(parent))

    total, means, counts = np.empty((3, len(data.stations), outputs))
    own = np.empty_like(residuals)  # what neither its earthquake nor its station explains
    for block in blocks(outputs, len(residuals)):
        left, weight = residuals[:, block], weights[block]
        others = told(left, weight, rows, scatter[block], start[rows.stations.of_row, block])
        precision = weight / (rows.own_variance(scatter[block]) + others.earthquake_variance)
        total[:, block] = rows.stations.sums(precision)[listed] + 1e-6
        means[:, block] = rows.stations.sums(precision * (left - others.earthquake))[listed]
        counts[:, block] = rows.stations.sums(weight)[listed] + 1e-6
        own[:, block] = (left - others.earthquake - others.station) * np.sqrt(weight)
    means /= total
    if parent:
        of_sites, of_records = parent["site_correlation"], parent["record_correlation"]
    else:
        of_records = correlation(own, rows.periods_s)
        of_sites = correlation(means[counts.max(axis=1) > 2], rows.periods_s)
    spreads = np.where(np.isnan(earlier_spreads), rows.phi_s2s(scatter)[listed], earlier_spreads)
    terms, left = station_terms(means, total**-0.5, counts, spreads, of_sites, of_records)
    return asdict(scatter) | {
        "station_terms": terms.astype(np.float16),
        "station_spreads": left.astype(np.float16),
        "site_correlation": of_sites,
        "record_correlation": of_records,
    }


def _shape_corrections(
    model: SiteNetwork, places: Places, examples: Examples, data: _Data
) -> FloatArray:
    """For unknown stations, and for known ones, whose shapes scatter less."""
    # The shape is for the paper's earthquakes; smaller ones have narrower spectra.
    weights = data.near_weights.of_row * np.where(data.rows.magnitude >= 5, 1, _SMALL_SHAPE_WEIGHT)
    ridge = _SHAPE_EARTHQUAKES * len(examples) / len(data.rows.quakes)

    def correction(with_stations: bool) -> FloatArray:
        ratio = median_shapes(
            ln_medians(lambda rows: model.ln_median(places[rows], with_stations), data.ln_motion)
        )
        return backbone.shape_correction(
            places.terms, ratio, examples.shape, weights, examples.periods_s, ridge
        )

    return np.array([correction(with_stations=False), correction(with_stations=True)])


def _afresh(
    card: Card,
    examples: Examples,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
) -> Fit:
    stations, points = list_stations(examples), coordinates(examples.values)
    usual_m_s = float(np.nan_to_num(np.exp(known_mean(points[:, 2])), nan=sites.USUAL_VELOCITY_M_S))
    points[:, 2] = np.nan_to_num(points[:, 2], nan=np.log(usual_m_s))
    regions = sorted(set(stations.regions) - {""}) or [""]
    region = np.array([regions.index(x) if x in regions else -1 for x in stations.regions])
    region = region if len(regions) > 1 else np.zeros_like(region)
    data = _data(examples, stations, region, config.near_km or np.inf)
    offsets = sites.offset_terms(examples.values)
    form, general, regional = _regression(data, points, offsets, str(config.tectonics))

    terms = np.hstack([sites.backbone_terms(points, form), offsets])
    arrays, curves = {"general": general, "regional": regional}, {}
    if len(regions) == 1:  # beside several regions' own terms, networks were found to add nothing
        groups = examples.events if config.split == "event" else np.arange(len(examples))
        rows, basis = _network_rows(data, groups, rng), period_basis(examples.periods_s)
        inputs, residuals = (
            sites.network_inputs(terms[rows]),
            data.ln_motion[rows] - terms[rows] @ general,
        )
        weights = data.near_weights.of_row[rows, None] * data.near_weights.known[rows]
        descent = _networks(inputs, residuals, weights, groups[rows], basis, config, rng, device)
        arrays |= descent.weights | {"basis": basis}
        history = descent.history.mean(axis=2).T.tolist()
        curves = dict(zip(("training_loss", "validation_loss"), history, strict=True))

    parameters = {
        "form": form,
        "terms": list(TERMS),
        "regions": regions,
        "home_region": regions[0] if len(regions) == 1 else None,
        "region_sigma": priors.REGIONAL_SPREADS["constant"],
        "usual_velocity_m_s": usual_m_s,
        "stations": data.stations.columns,
    }
    card = replace(card, parameters=parameters)
    model, places = SiteNetwork(card, arrays), Places(points, terms, region, stations.of_row)
    arrays |= _station_arrays(data, data.residuals(model, places, with_stations=False))
    arrays["shape"] = _shape_corrections(SiteNetwork(card, arrays), places, examples, data)
    return Fit(SiteNetwork(card, arrays), curves)


def _backbone_change(
    data: _Data, terms: FloatArray, residuals: FloatArray, parent: Scatter
) -> FloatArray:
    spread = np.repeat(
        [[priors.TUNING_SPREADS[name]] for name in TERMS], residuals.shape[1], axis=1
    )
    change = data.solve(
        terms, lambda block: residuals[:, block], spread, parent, data.near_weights
    ).coefficients
    # Beyond the table's periods the nearest change carries on, so that no step appears.
    seen = np.flatnonzero(data.near_weights.known[:, 2:].any(axis=0))
    for row in change:
        row[2:] = np.interp(np.arange(len(row) - 2), seen, row[2:][seen])
    return backbone.smoothed(change, data.rows.periods_s)


def _move_home(parameters: dict[str, Any], data: _Data) -> None:
    """A table of one region makes that the model's own, and its level less of a doubt."""
    region = data.rows.region
    if (region == region[0]).all():
        parameters["home_region"] = parameters["regions"][region[0]] if region[0] >= 0 else None
        parameters["tuned_region"] = data.stations.regions[0]
        parameters["region_sigma"] /= float(np.sqrt(1 + len(data.rows.quakes) / 4))


def _tuned(card: Card, examples: Examples, config: NetworkConfig, parent: SiteNetwork) -> Fit:
    """Terms for the table's stations; and if it is of a region, shrunken changes to the backbone.

    The networks stay, for a small table cannot inform them. The parent's other stations go.
    """
    listed, places = list_stations(examples), parent.places(examples.values)
    data = _data(examples, listed, places.region, _FAR_FACTOR * (config.near_km or np.inf))
    parameters, arrays, named = dict(parent.card.parameters), arrays_of(parent), listed.of_row >= 0
    in_parent = np.full(len(listed), -1)
    if len(listed) >= _LEAST_STATIONS_TO_TUNE or named.mean() < 0.5:
        _move_home(parameters, data)
        residuals = data.residuals(parent, places, with_stations=False)
        change = _backbone_change(data, places.terms, residuals, Scatter.of_model(arrays))
        arrays["general"] = arrays["general"] + change
    else:
        in_parent[listed.of_row[named]] = places.station[named]

    def earlier(values: Any, default: float) -> Any:
        values = np.asarray(values)
        return np.concatenate([values, np.full((1, *values.shape[1:]), default)])[in_parent]

    columns = dict(listed.columns)
    # A station's term is measured from its region's median, so the list must name that region.
    for row in np.flatnonzero(named & (places.region >= 0)):
        columns["region"][listed.of_row[row]] = parameters["regions"][places.region[row]]
    records = earlier(parameters["stations"]["records"], 0) + columns["records"]
    parameters["stations"] = columns | {"records": records.astype(int).tolist()}
    card = replace(card, parameters=parameters)
    terms, spreads = earlier(arrays["station_terms"], 0), earlier(arrays["station_spreads"], np.nan)
    so_far = SiteNetwork(card, arrays | {"station_terms": terms})
    residuals = data.residuals(so_far, replace(places, station=listed.of_row), with_stations=True)
    new = _station_arrays(data, residuals, arrays, spreads)
    new["station_terms"] = (new["station_terms"] + terms).astype(np.float16)
    return Fit(SiteNetwork(card, arrays | new))


def fit_site_network(
    card: Card,
    examples: Examples,
    config: NetworkConfig,
    rng: np.random.Generator,
    device: torch.device,
    parent: Model | None,
) -> Fit:
    if isinstance(parent, SiteNetwork):
        return _tuned(card, examples, config, parent)
    return _afresh(card, examples, config, rng, device)
