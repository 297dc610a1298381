"""The figures of docs/design.md: how well suites are chosen."""

import time
import warnings

import numpy as np

import nets
import pipeline
from pipeline.design.suite import conditional_errors
from tests.benchmarks.common import print_table

TARGETS = (
    "asce7:sds=1,sd1=0.6,tl=8",
    "asce7:sds=1,sd1=0.6,tl=8,level=mcer",
    "ec8:ag=0.25,ground=C",
    "ec8:ag=0.1,ground=A,type=2",
    "tbec2018:sds=1.2,sd1=0.45",
    "is1893:zone=IV,soil=medium",
    "nzs1170:z=0.4,class=D",
    "gb50011:alpha_max=0.9,tg=0.45",
)
PERIODS_S = (0.2, 0.5, 1, 2, 3)
SCENARIOS = (
    (0.2, 1.0, {"magnitude": 6, "rjb_km": 15, "vs30_m_s": 500}),
    (0.5, 2.0, {"magnitude": 6.5, "rjb_km": 10, "vs30_m_s": 760}),
    (1.0, 1.5, {"magnitude": 7, "rjb_km": 10, "vs30_m_s": 400}),
    (2.0, 1.0, {"magnitude": 7.5, "rjb_km": 30, "vs30_m_s": 260}),
    (3.0, 2.0, {"magnitude": 7, "rjb_km": 20, "vs30_m_s": 400}),
)


def timed(*arguments):
    start = time.perf_counter()
    return pipeline.design_suite(*arguments), time.perf_counter() - start


def flatness(table):
    rows, times = [], []
    for name in TARGETS:
        rules = [pipeline.ScalingRule(period_s=each, select=11, max_scale=4) for each in PERIODS_S]
        suites, own = zip(
            *(timed(table, pipeline.code_target(name), x) for x in rules), strict=True
        )
        rows.append([name, *(f"{x.greatest_share / x.least_share:.3f}" for x in suites)])
        times += own
    print_table(["Highest over lowest", *(f"{each} s" for each in PERIODS_S)], rows)
    print(f"Seconds, with reading the table: {np.median(times):.1f}, at most {max(times):.1f}\n")


def conditional(table):
    rows = []
    for period_s, sigmas, scenario in SCENARIOS:
        target = nets.conditional_target("crustal", period_s, sigmas=sigmas, **scenario)
        rule = pipeline.ScalingRule(period_s=period_s, select=40)
        suite, seconds = timed(table, target, rule)
        errors = [f"{each:.1%}" for each in conditional_errors(suite).values()]
        largest = suite.table["scale_factor"].max()
        rows.append(
            [period_s, sigmas, *scenario.values(), *errors, f"{largest:.1f}", f"{seconds:.1f}"]
        )
    about = ["T (s)", "Sigmas", "M", "Rjb", "Vs30"]
    print_table([*about, "Median off", "Sigma off", "Largest factor", "Seconds"], rows)


def run(data):
    warnings.simplefilter("ignore", pipeline.ShakespecWarning)
    flatness(data / "flatfiles" / "nga.csv")
    conditional(data / "flatfiles" / "world.csv.gz")
