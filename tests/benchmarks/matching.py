"""The figures of docs/matching.md: every record of nga-west2 and some others, and a race."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import pipeline
from tests.benchmarks.common import print_table
from tests.benchmarks.spectra import among_peers
from tests.matched import RANGE_S, TARGET, figures_of_written, is_within_bounds


def scores(paths, component, select):
    rule = pipeline.ScalingRule(
        period_s=1, range_s=RANGE_S, match=True, component=component, select=select, max_per_event=4
    )
    start = time.process_time()
    suite = pipeline.design_suite(paths, TARGET, rule)
    seconds = (time.process_time() - start) / len(suite.table)
    with tempfile.TemporaryDirectory() as folder:
        suite.save(folder)
        figures = figures_of_written(suite, folder)
    within = np.array([is_within_bounds(each) for each in figures])
    passed = np.array([match.matched for match in suite.matches])
    rms, worst, correlation = (
        np.array([x[key] for x in figures]) for key in ("rms", "worst", "correlation")
    )
    failed = [f"{x.record.record_id}: {', '.join(x.failures)}" for x in suite.matches if x.failures]
    print(component, *failed, sep="\n  ")
    return [
        f"{passed.sum()} of {len(passed)}",
        (passed & ~within).sum(),
        f"{np.median(rms):.1%}, {rms.max():.1%}",
        f"{np.median(worst):.1%}, {worst.max():.1%}",
        f"{np.median(correlation):.2f}, {correlation.min():.2f}",
        f"{seconds:.1f}",
    ]


def near_fault(data):
    """Every near-fault pair to a tall building's spectrum; and the time to classify one."""
    records = pipeline.read_records(data / "near-fault")
    seconds = []
    for record in records:
        start = time.process_time()
        pipeline.classify_pulse(record)
        seconds.append(time.process_time() - start)
    print(f"A pulse's classification: median {np.median(seconds):.3f} s, most {max(seconds):.3f} s")

    target = Path(__file__).parents[1] / "cases/tables/tall-mcer.csv"
    rows = []
    for component, select in (("rotd100", 11), ("rotd100", None), ("geomean", 11)):
        rule = pipeline.ScalingRule(
            range_s=(0.5, 8.4), match=True, component=component, select=select, min_share=1.1
        )
        start = time.process_time()
        suite = pipeline.design_suite(
            data / "near-fault", target, rule, metadata=data / "flatfiles/nga.csv"
        )
        seconds = time.process_time() - start
        kept = suite.table.query("matched == 'yes'")
        print(
            component,
            *suite.table.query("matched == 'no'")[["record_id", "notes"]].values,
            sep="\n  ",
        )
        rms = f"{kept['rms_misfit'].median():.1%}, {kept['rms_misfit'].max():.1%}"
        rows.append([component, f"{len(kept)} of {len(suite.table)}", rms, f"{seconds:.0f}"])
    print_table(["Component", "Matched", "Rms: median, most", "CPU s"], rows)


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    near_fault(data)
    peer, others = data / "peer" / "nga-west2", [data / "esm", data / "knet"]
    rows = [
        [label, component, *scores(paths, component, select)]
        for label, paths, select in (("nga-west2", peer, None), ("K-NET and ESM", others, 12))
        for component in ("as-recorded", "rotd100", "srss")
    ]
    figures = ["Rms: median, most", "Worst", "Correlation: median, least", "CPU s"]
    print_table(["Records", "Component", "Matched", "Wrongly passed", *figures], rows)
    among_peers("matching_race", data)
