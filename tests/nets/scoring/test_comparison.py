import numpy as np
import pandas as pd
import pytest

import nets
from pipeline import InputError, ShakespecWarning
from tests.made_up import flatfile


def test_planted_bias_and_scatter_are_measured():
    rng = np.random.default_rng(0)
    scenarios = flatfile(300, 10)[["event_id", "magnitude", "rjb_km", "vs30_m_s"]]
    table = nets.load_model("crustal").predict(scenarios)
    misses = 0.2 + np.repeat(rng.normal(0, 0.3, 300), 10) + rng.normal(0, 0.5, 3000)
    motions = table.filter(regex="^p[sg]a_g").mul(np.exp(misses), axis=0)
    scores = nets.evaluate(["crustal"], pd.concat([scenarios, motions], axis=1)).scores
    psa = scores["crustal"]["psa_g"]
    assert psa["rms_ln"] == pytest.approx(np.sqrt(np.mean(misses**2)))
    assert psa["by_period"]["bias_ln"] == pytest.approx([misses.mean()] * 55)
    assert (psa["tau_ln"], psa["phi_ln"]) == pytest.approx((0.3, 0.5), abs=0.03)
    # Resampling records, not earthquakes, would give an interval half as wide.
    error = np.sqrt((0.3**2 + 0.5**2 / 10) / 300)
    assert np.ptp(psa["bias_ln_interval"]) == pytest.approx(2 * 1.96 * error, rel=0.15)
    assert list(scores) == ["crustal", "mean-shape"]


def test_the_papers_bands():
    shape = nets.load_model("mean-shape").predict(magnitude=6).filter(like="shape").iloc[0]
    # An error e at every period costs e²/2: 0.08, 0.18, 0.245 and 0.5.
    rows = [
        (shape + error).rename(lambda name: name.replace("shape", "psa_g"))
        for error in (0.4, 0.6, 0.7, 1, 1)
    ]
    table = pd.DataFrame(rows).assign(pga_g=1.0, event_id="a")
    scores = nets.evaluate(["mean-shape"], table).scores["mean-shape"]["shape"]
    shares = [scores[band] for band in ("excellent", "very_good", "good", "incorrect")]
    assert shares == [0.2, 0.2, 0.2, 0.4]


def test_a_table_with_nothing_to_score_is_refused():
    with pytest.raises(InputError, match="nothing to score crustal against"):
        nets.evaluate(["crustal"], flatfile()[["magnitude", "rjb_km", "vs30_m_s"]])


def test_bssa14_scores_its_known_figure_and_training_earthquakes_are_warned_of(data):
    with pytest.warns(ShakespecWarning, match="crustal-1.0 was trained on 122 of these 122"):
        result = nets.evaluate(
            ["crustal-1.0", "bssa14"],
            data / "flatfiles" / "nga.csv",
            min_magnitude=5,
            max_distance_km=50,
        )
    assert result.scores["bssa14"]["psa_g"]["rms_ln"] == pytest.approx(0.682, abs=0.003)
