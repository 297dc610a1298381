"""The three methods, on tables whose true formula is known."""

import copyreg
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from deap import gp, tools

from nets import evolve, load_model
from nets.equations.printing import as_latex, as_python, as_text
from pipeline.errors import InputError, ShakespecWarning

QUICK = {"population": 100, "generations": 6}
FAULTS = np.array(["strike-slip", "normal", "reverse"])


def scenarios(seed, events=60):
    rng = np.random.default_rng(seed)
    event = np.repeat(np.arange(events), 10)
    return pd.DataFrame(
        {
            "event_id": event.astype(str),
            "magnitude": rng.uniform(5.2, 7.5, events)[event],
            "rjb_km": np.exp(rng.uniform(np.log(2), np.log(150), len(event))),
            "vs30_m_s": rng.uniform(200, 900, len(event)),
            "mechanism": FAULTS[event % 3],
        }
    )


def true_pga_g(rows):
    return np.exp(-2 + 0.8 * rows.magnitude) * rows.rjb_km**-1.1 * rows.vs30_m_s**-0.4


def noisy(values, sigma):
    return values * np.exp(np.random.default_rng(1).normal(0, sigma, len(values)))


def misfit(fit, rows, truth):
    """The rms of ln(predicted / true)."""
    predicted = fit.model.predict(rows)[fit.model.card.outputs[0]]
    return np.sqrt(np.mean(np.log(predicted / truth).to_numpy() ** 2))


def assert_python_form_agrees(fit, rows):
    namespace, card = {}, fit.model.card
    exec(as_python(card), namespace)
    inputs = [wanted.name for wanted in card.inputs if not wanted.optional]
    mechanism = rows.get("mechanism", "unknown")
    printed = namespace["predict"](*(rows[name] for name in inputs), mechanism=mechanism)
    np.testing.assert_allclose(printed, fit.model.predict(rows)[card.outputs[0]], rtol=1e-11)


def toml(tmp_path, text):
    (tmp_path / "settings.toml").write_text(text)
    return tmp_path / "settings.toml"


@pytest.fixture
def table():
    rows = scenarios(0)
    return rows.assign(pga_g=noisy(true_pga_g(rows), 0.2))


def test_gp_ols_recovers_a_formula_its_sigma_and_its_offsets(table):
    table["pga_g"] *= np.exp(
        table.mechanism.map({"strike-slip": 0, "normal": -0.1, "reverse": 0.1})
    )
    fit = evolve(table, "gp-ols", population=300, generations=20)
    rows = scenarios(5).drop(columns="mechanism")
    parameters = fit.model.card.parameters
    assert misfit(fit, rows, true_pga_g(rows)) < 0.04
    assert fit.model.card.scores["nodes"] <= 15  # the formula has 13
    assert parameters["sigma_ln"]["reverse"] == pytest.approx(0.2, abs=0.02)
    assert -0.1 < parameters["offsets"]["normal"] < -0.04
    assert 0.04 < parameters["offsets"]["reverse"] < 0.11
    assert_python_form_agrees(fit, scenarios(5))


# The GA's fitness neglects weak motions, so over this wide a span it only comes within the noise.
@pytest.mark.parametrize(("method", "share_of_noise"), [("gp", 0.5), ("ga", 1)])
def test_the_other_methods_follow_a_power_law_too(table, method, share_of_noise):
    rows = scenarios(5)
    fit = evolve(table.drop(columns="mechanism"), method, "pga", population=200, generations=60)
    assert misfit(fit, rows, true_pga_g(rows)) < 0.2 * share_of_noise


def test_an_equation_too_short_to_hold_magnitude_says_so(table):
    with pytest.warns(ShakespecWarning, match="takes no account of magnitude"):
        evolve(table, max_nodes=5, **QUICK).model.predict(table)


def test_gp_recovers_a_formula_for_each_fault_type():
    def ratio_s(rows):
        m, r, v = (rows.magnitude - 5.2) / 2.3, rows.rjb_km / 150, (900 - rows.vs30_m_s) / 700
        return 0.05 + np.where(rows.mechanism == "reverse", 0.2 * m * v, 0.1 * (m + r))

    table = scenarios(0, 90).assign(pga_g=0.1)
    table["pgv_cm_s"] = noisy(ratio_s(table), 0.1) * 98.0665
    fit, rows = evolve(table, "gp", population=300, generations=20), scenarios(5)
    assert misfit(fit, rows, ratio_s(rows)) < 0.04
    assert_python_form_agrees(fit, rows)
    with pytest.warns(ShakespecWarning, match="for normal faults"):
        fit.model.predict(magnitude=7.6, rjb_km=10, vs30_m_s=400, mechanism="normal")


def test_ga_recovers_a_formula_with_site_class_and_slope():
    def made(seed):
        rng = np.random.default_rng(seed)
        columns = ["magnitude", "repi_km", "slope_height_m"]
        rows = pd.DataFrame(rng.uniform([3, 2, 0], [6.3, 100, 250], (300, 3)), columns=columns)
        rows["site_class"] = rng.integers(1, 4, len(rows))
        m, r, h = rows.magnitude - 1.5, 1 + rows.repi_km / 37.5, 1 + rows.slope_height_m / 62.5
        return rows, (20 + 9 * m**2 / r**2 + 2 * h**2 + 30 * (rows.site_class == 3)) / 980.665

    (table, truth), (rows, expected) = made(0), made(5)
    fit = evolve(table.assign(pga_g=noisy(truth, 0.08)), "ga")
    assert misfit(fit, rows, expected) < 0.06
    assert not any(wanted.optional for wanted in fit.model.card.inputs)
    assert_python_form_agrees(fit, rows)


@pytest.mark.parametrize("method", ["gp", "gp-ols", "ga"])
def test_a_seed_fixes_the_equation_and_the_test_rows_cannot_change_it(table, method, tmp_path):
    table["split"] = np.where(table.index % 4, "train", "Test")
    first = evolve(table, method, "pga", seed=3, **QUICK)
    assert list(first.tables["test"]["rjb_km"]) == list(table.rjb_km[::4])
    other = evolve(table, method, "pga", seed=4, **QUICK)
    table.loc[::4, "pga_g"] *= 3
    again = evolve(table, method, "pga", seed=3, **QUICK)
    assert again.model.card.parameters == first.model.card.parameters
    assert again.curves == first.curves != other.curves
    first.model.save(tmp_path)
    pd.testing.assert_frame_equal(load_model(tmp_path).predict(table), first.model.predict(table))


# What release 1.1.0 evolves from the `table` without its mechanisms, in one thread.
SEEDED = {"target": "pga", "seed": 3, "population": 60, "generations": 5}
SEEDED_EQUATIONS = {
    "gp": "ln(pga_g) = 2.251*m - 1.452 - 4.502*lr",
    "gp-ols": "ln(pga_g) = 0.817*M - 2.158 - 1.096*lnR - 0.3971*lnV",
    "ga": "ln(pga_g) = 7.0046*ln(m) - 10.172 - 2.2026*ln(lr)",
}


@pytest.mark.parametrize("method", SEEDED_EQUATIONS)
def test_a_seed_gives_one_equation_in_three_threads_that_also_draw_numbers(table, method):
    table = table.drop(columns="mechanism")
    alone = evolve(table, method, **SEEDED)
    assert as_text(alone.model.card).splitlines()[0] == SEEDED_EQUATIONS[method]

    generation_ends = threading.Barrier(3, timeout=120)
    drawn = []

    def draw_in_step(stage, generation, total):
        generation_ends.wait()  # So all three searches are under way at once.
        drawn.append(random.random())
        np.random.random()

    random.seed(1)
    np.random.seed(1)
    filters = list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        runs = [
            pool.submit(evolve, table, method, progress=draw_in_step, **SEEDED) for _ in range(3)
        ]
    for run in runs:
        assert run.result().model.card.parameters == alone.model.card.parameters
        assert run.result().curves == alone.curves
    assert warnings.filters == filters
    # The user's generators have given the user's 15 numbers each, and no others.
    undisturbed = random.Random(1)
    assert sorted(drawn) == sorted(undisturbed.random() for _ in range(15))
    assert random.getstate() == undisturbed.getstate()
    assert np.random.random() == np.random.RandomState(1).random_sample(16)[-1]


@pytest.mark.parametrize("method", SEEDED_EQUATIONS)
def test_a_search_leaves_the_users_deap_as_it_was(table, method):
    def deap_state():
        modules = (gp, tools.crossover, tools.mutation)
        return {
            "generators": [module.random for module in modules],
            "imported": [sys.modules[module.__name__] for module in modules],
            "constants": dict(gp.MetaEphemeral.cache),
            "pickled": [kind for kind in copyreg.dispatch_table if kind.__module__ == "deap.gp"],
        }

    before = deap_state()
    assert before["generators"] == [random] * 3
    during = []
    evolve(table, method, progress=lambda *_: during.append(deap_state()), **SEEDED)
    assert during[0] == during[-1] == deap_state() == before


@pytest.mark.parametrize(("split", "shared"), [(None, False), ("random", True)])
def test_only_a_random_split_shares_earthquakes(table, split, shared):
    tables = evolve(table, split=split, **QUICK).tables
    assert bool(set(tables["train"]["event_id"]) & set(tables["test"]["event_id"])) == shared


def test_scores_are_those_of_the_saved_model(table):
    fit = evolve(table, **QUICK)
    rows, scores = pd.DataFrame(fit.tables["test"]), fit.model.card.scores
    assert scores["test"]["rmse"] == pytest.approx(misfit(fit, rows, rows.observed))
    assert scores["input_frequency"]["rjb_km"] == 1


def test_the_regression_is_exact_on_its_own_form_and_blind_to_the_test_rows(table):
    m, r = table.magnitude, np.hypot(table.rjb_km, 6)
    table["pga_g"] = np.exp(m - 0.1 * m**2 - 0.004 * r) * r ** (0.2 * m - 2.5) / table.vs30_m_s**0.3
    table["split"] = np.where(table.index % 4, "train", "test")
    table.loc[::4, "pga_g"] *= 2
    scores = evolve(table, **QUICK).model.card.scores["regression"]
    assert (scores["rmse"], scores["bias_ln"]) == pytest.approx((np.log(2), np.log(2)))


def test_max_nodes_takes_its_row_of_the_front(table):
    front = pd.DataFrame(evolve(table, **QUICK).tables["front"])
    wanted = front[front.nodes <= 9].iloc[-1]
    assert not wanted.chosen
    assert as_text(evolve(table, max_nodes=9, **QUICK).model.card).startswith(wanted.equation)


def test_growth_with_distance_is_rejected_or_else_flagged(table, tmp_path):
    table["pga_g"] *= np.exp(0.04 * table.rjb_km)
    line = {"magnitude": 6, "rjb_km": np.linspace(2.1, 148, 500), "vs30_m_s": 400}
    assert np.diff(evolve(table, **QUICK).model.predict(**line)["pga_g"]).max() <= 0
    free = evolve(table, config=toml(tmp_path, "require_decay = false"), **QUICK)
    with pytest.warns(ShakespecWarning, match="grows with rjb_km"):
        assert np.diff(free.model.predict(**line)["pga_g"]).max() > 0


def test_a_pole_between_the_data_is_not_fitted():
    rng = np.random.default_rng(0)
    a, b = rng.choice([-1, 1], 200) * rng.uniform(0.5, 2, 200), rng.uniform(1, 2, 200)
    table = pd.DataFrame({"a": a, "b": b, "y": np.exp(b / a), "event_id": np.arange(200)})
    model = evolve(table, target="y", inputs=["a", "b"], **QUICK).model
    assert (np.abs(np.log(model.predict(a=[-1e-6, 0, 1e-6], b=1.5)["y"])) < 10).all()


@pytest.mark.parametrize("method", ["gp", "gp-ols", "ga"])
def test_column_names_stay_text(table, method):
    names = ['x"""\nraise SystemExit #', r"\input{a}$%", "np", "lambda", "x1"]
    rng = np.random.default_rng(0)
    for name in names:
        table[name] = rng.uniform(1, 2, len(table))
    table["y"] = table[names].prod(axis=1)
    fit = evolve(table, method, "y", inputs=names, **QUICK)
    assert_python_form_agrees(fit, table)
    assert not {"$", "%", "#"} & {*as_latex(fit.model.card)}
    assert r"\input" not in as_latex(fit.model.card)


def test_an_ordinate_keeps_to_the_usable_band(table):
    table = table.assign(psa_g_1=table.pga_g, lowest_usable_hz=np.where(table.index < 50, 2, 0.1))
    model = evolve(table.assign(provenance="simulated"), target="psa_g_1.0", **QUICK).model
    assert model.card.data["dropped"] == {"psa_g_1 outside the usable band": 50}
    with pytest.warns(ShakespecWarning, match="simulated"):
        assert {"psa_g_1", "sigma_ln_1"} <= set(model.predict(table))


def test_a_config_file_brings_its_method(table, tmp_path):
    path = toml(tmp_path, 'extends = "ga"\npopulation = 30\ngenerations = 3')
    fit = evolve(table, config=path)
    assert (fit.model.card.config["method"], len(fit.curves["best_fitness"])) == ("ga", 3)
    with pytest.raises(InputError, match="its method is ga"):
        evolve(table, "gp", config=path)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({}, {"method": "annealing"}, "method must be one of"),
        ({}, {"target": "pgd"}, "no pgd_cm"),
        ({}, {"inputs": ["pga_g"]}, "both the target and an input"),
        ({}, {"inputs": ["slope"]}, "no slope"),
        ({"soil": "clay"}, {"inputs": ["soil"]}, "holds text"),
        ({}, {"population": 0}, "population"),
        ({}, {"min_magnitude": 9}, "0 rows are left"),
        ({"pga_g": 0.1}, {}, "pga_g is the same"),
        ({"pga_g": 0.0}, {}, "0 rows are left"),
        ({"split": "spare"}, {}, "not 'spare'"),
        ({"split": "train"}, {}, "both train and test"),
        ({"event_id": "one"}, {}, "too few earthquakes"),
    ],
)
def test_bad_input_is_refused_in_one_line(table, change, settings, message):
    with pytest.raises(InputError, match=message) as error:
        evolve(table.assign(**change), **QUICK | settings)
    assert "\n" not in str(error.value)


def test_gp_ols_reaches_the_papers_r_on_nga(data):
    table = data / "flatfiles/nga-west1.csv"
    card = evolve(table, split="random", population=300, generations=20).model.card
    assert card.data["rows"] == 2892
    assert card.scores["test"]["r"] > 0.811 and card.scores["nodes"] <= 25
