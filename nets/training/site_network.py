"""Fitting the amplitude network that knows regions and stations, afresh or from a parent."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import torch

from nets.data.examples import Examples, known_mean
from nets.data.splits import hold_out
from nets.models import sites
from nets.models.card import Card
from nets.models.lattice import coordinates
from nets.models.model import Model, arrays_of
from nets.models.sites import TERMS, Places, SiteNetwork
from nets.training import backbone, priors
from nets.training.amplitude_network import ln_motion_of, period_basis, row_weights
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
from nets.training.mixed_effects import Effects, Groups, solve
from nets.training.scatter import Rows, Scatter, correlation, estimate_scatter, station_terms, told
from nets.training.settings import NetworkConfig
from nets.training.station_list import StationList, list_stations
from pipeline.units import FloatArray

_FAR_FACTOR = 6  # a station's term is worth learning from records so many times `near_km` away
_SMALL_SHAPE_WEIGHT = 0.2
_SHAPE_EARTHQUAKES = 100  # so many weigh as much as leaving the shape's trends as they are
_LEAST_NETWORK_WEIGHT = 0.3
_MOST_NETWORK_ROWS = 20_000
_LEAST_STATIONS_TO_TUNE = 3  # fewer say nothing of their region


@dataclass(frozen=True)
class _Data:
    """Motions are (row, output). The weights are zero where a row has no ordinate."""

    ln_motion: FloatArray
    near_weights: FloatArray
    far_weights: FloatArray
    rows: Rows
    stations: StationList

    def solve(
        self,
        terms: FloatArray,
        values: FloatArray,
        spread: FloatArray,
        scatter: Scatter,
        weights: FloatArray,
    ) -> Effects:
        rows = self.rows
        precision = weights / rows.own_variance(scatter)
        return solve(
            terms,
            values,
            precision,
            spread,
            rows.quakes,
            rows.tau(scatter),
            rows.stations,
            rows.phi_s2s(scatter),
        )


def _data(examples: Examples, stations: StationList, region: Any, near_km: float) -> _Data:
    ln_motion = ln_motion_of(examples)
    near, far = (
        row_weights(examples, km)[:, None] * ~np.isnan(ln_motion)
        for km in (near_km, _FAR_FACTOR * near_km)
    )
    # A row that names no station has one of its own.
    labels = np.where(
        stations.of_row >= 0, stations.of_row, len(examples) + np.arange(len(examples))
    )
    groups = Groups(examples.events), Groups(labels)
    rows = Rows(examples.values["magnitude"], region, *groups, examples.periods_s)
    return _Data(np.nan_to_num(ln_motion), near, far, rows, stations)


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

    def fit(form: dict[str, float], scatter: Scatter, own: slice) -> tuple[Effects, FloatArray]:
        terms = np.hstack([sites.backbone_terms(points, form), offsets])
        left = data.ln_motion[:, own] - terms @ mean[:, own]
        terms = np.hstack([terms, *(terms[:, local] * rows[:, None] for rows in members)])
        effects = data.solve(terms, left, spread[:, own], scatter, data.near_weights[:, own])
        return effects, left - terms @ effects.coefficients

    few = slice(None, None, 11)
    usual = Scatter.usual(len(range(outputs)[few]), count)
    form = min(priors.forms(tectonics), key=lambda form: fit(form, usual, few)[0].misfit.sum())
    coefficients = fit(form, Scatter.usual(outputs, count), slice(None))[0].coefficients
    coefficients[: len(TERMS)] += mean
    coefficients[:, ~data.near_weights.any(axis=0)] = np.nan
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
    weights = data.near_weights.max(axis=1)
    rows = np.flatnonzero(weights > _LEAST_NETWORK_WEIGHT * weights.max())
    rows = rows if len(set(groups[rows])) > 1 else np.arange(len(weights))
    return np.sort(rng.permutation(rows)[:_MOST_NETWORK_ROWS])


def _station_arrays(
    data: _Data,
    residuals: FloatArray,
    parent: dict[str, FloatArray] | None = None,
    earlier_spreads: Any = np.nan,
) -> dict[str, FloatArray]:
    """The sigmas, and the listed stations' terms, which a parent may have narrowed already."""
    rows, weights, listed = data.rows, data.far_weights, slice(len(data.stations))
    residuals, outputs = np.nan_to_num(residuals) * (weights > 0), residuals.shape[1]
    first = Scatter.of_model(parent) if parent else Scatter.usual(outputs, rows.region.max() + 1)
    no_terms = np.zeros((len(residuals), 1))
    effects = data.solve(no_terms, residuals, np.ones((1, outputs)), first, weights)
    start = effects.of_station[rows.stations.of_row]
    scatter = estimate_scatter(residuals, data.near_weights, rows, start, first, bool(parent))

    others = told(residuals, weights, rows, scatter, start)
    precision = weights / (rows.own_variance(scatter) + others.earthquake_variance)
    total = rows.stations.sums(precision)[listed] + 1e-6
    means = rows.stations.sums(precision * (residuals - others.earthquake))[listed] / total
    counts = rows.stations.sums(weights)[listed] + 1e-6
    if parent:
        of_sites, of_records = parent["site_correlation"], parent["record_correlation"]
    else:
        own = (residuals - others.earthquake - others.station) * np.sqrt(weights)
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
    terms: FloatArray,
    ln_median: FloatArray,
    site_effects: FloatArray,
    examples: Examples,
    data: _Data,
) -> FloatArray:
    """For unknown stations, and for known ones, whose shapes scatter less."""
    # The shape is for the paper's earthquakes; smaller ones have narrower spectra.
    weights = data.near_weights.max(axis=1) * np.where(
        data.rows.magnitude >= 5, 1, _SMALL_SHAPE_WEIGHT
    )
    ridge = _SHAPE_EARTHQUAKES * len(examples) / len(data.rows.quakes)
    ratios = [np.exp(own[:, 2:] - own[:, :1]) for own in (ln_median, ln_median + site_effects)]
    return np.array(
        [
            backbone.shape_correction(
                terms, ratio, examples.shape, weights, examples.periods_s, ridge
            )
            for ratio in ratios
        ]
    )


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
        descent = _networks(
            inputs, residuals, data.near_weights[rows], groups[rows], basis, config, rng, device
        )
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
    model, places = (
        SiteNetwork(card, dict(arrays)),
        Places(points, terms, region, data.stations.of_row),
    )
    ln_median = model.ln_median(places, with_stations=False).T
    arrays |= _station_arrays(data, data.ln_motion - ln_median)
    site_effects = np.vstack([arrays["station_terms"], np.zeros(len(general.T))])[stations.of_row]
    arrays["shape"] = _shape_corrections(terms, ln_median, site_effects, examples, data)
    return Fit(SiteNetwork(card, arrays), curves)


def _backbone_change(
    data: _Data, terms: FloatArray, residuals: FloatArray, parent: Scatter
) -> FloatArray:
    spread = np.repeat(
        [[priors.TUNING_SPREADS[name]] for name in TERMS], residuals.shape[1], axis=1
    )
    change = data.solve(terms, residuals, spread, parent, data.near_weights).coefficients
    # Beyond the table's periods the nearest change carries on, so that no step appears.
    seen = np.flatnonzero(data.near_weights[:, 2:].any(axis=0))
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
        residuals = data.ln_motion - parent.ln_median(places, with_stations=False).T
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
    residuals = data.ln_motion - so_far.ln_median(replace(places, station=listed.of_row)).T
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
