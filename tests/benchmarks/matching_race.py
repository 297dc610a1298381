"""shakespec's matcher and REQPY in one process, one thread each, on the same records."""

import sys
import time
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import reqpy_M

import pipeline
from tests.benchmarks.common import print_table
from tests.matched import RANGE_S, TARGET, figures_of

NUMBERS = (960, 963, 1048, 718, 753)
PERIODS_S = np.geomspace(0.0503, 3.98, 101)


def ours(record):
    match = pipeline.match_record(record, TARGET, RANGE_S, component="rotd100")
    series = (
        np.array([x.acceleration_m_s2 for x in own.channels]) for own in (match.record, match.seed)
    )
    return *(each / 9.80665 for each in series), match.record.channels[0].dt_s


def theirs(record):
    count = min(len(each.acceleration_m_s2) for each in record.channels)
    seeds = np.array([each.acceleration_m_s2[:count] / 9.80665 for each in record.channels])
    dt, periods = record.channels[0].dt_s, np.geomspace(0.01, 10, 200)
    given = (*seeds, 1 / dt, periods, TARGET.at(periods))
    options = {"T1PSA": RANGE_S[0], "T2PSA": RANGE_S[1], "baseline_method": "classic"}
    if len(seeds) == 1:
        found = [reqpy_M.generate_single_component_compatible_record(*given, **options)["sc"]]
    else:
        result = reqpy_M.generate_rotdnn_compatible_record(*given, nn=100, **options)
        found = [result["sc1"], result["sc2"]]
    return np.array(found)[:, :count], seeds, dt


def timed(matcher, record):
    start = time.process_time()
    found = matcher(record)
    seconds = time.process_time() - start
    return seconds, figures_of(*found, "rotd100", PERIODS_S, TARGET.at(PERIODS_S))


def row(matcher, outcomes, longest):
    seconds, figures = zip(*outcomes, strict=True)
    tracemalloc.start()
    matcher(longest)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    spans = [
        "-".join(format(end(each[key] for each in figures), style) for end in (min, max))
        for key, style in (("rms", ".1%"), ("worst", ".1%"), ("correlation", ".2f"))
    ]
    return [f"{np.mean(seconds):.2f}", f"{peak_mb:.0f}", *spans]


def race(records):
    """In turns, so that a slow spell of the machine falls on both."""
    matchers = {"shakespec": ours, "REQPY": theirs}
    for matcher in matchers.values():
        matcher(records[0])  # Numba compiles
    turns = [[timed(matcher, record) for matcher in matchers.values()] for record in records]
    longest = max(records, key=lambda record: len(record.channels[0].acceleration_m_s2))
    for (name, matcher), outcomes in zip(matchers.items(), zip(*turns, strict=True), strict=True):
        yield [name, *row(matcher, outcomes, longest)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1], "peer", "nga-west2")
    pairs = [pipeline.read_records(str(folder / f"RSN{each}_*.AT2"))[0] for each in NUMBERS]
    kinds = {
        label: [replace(each, channels=each.horizontals[:count]) for each in pairs]
        for label, count in (("one component", 1), ("RotD100", 2))
    }
    pulses = [
        pipeline.read_records(str(folder.parents[1] / f"near-fault/RSN{number}_*"))[0]
        for number in (1045, 1063, 1086)
    ]
    kinds["RotD100, pulse-like"] = [replace(pair, channels=pair.horizontals) for pair in pulses]
    rows = [[label, *found] for label, records in kinds.items() for found in race(records)]
    print_table(["", "", "CPU s", "Arrays (MB)", "Rms misfit", "Worst", "Correlation"], rows)
