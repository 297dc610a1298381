"""The checks of a suite. They see what is delivered, and nothing of how it was made.

1. `exhibits.py` says what a checker is handed. `handing_over.py` takes that from a suite, and
   `written.py` from the suite's files.
2. `spectra.py` computes the spectra again, as an analysis program would.
3. `floors.py` lists the levels that the mean must reach.
4. `records.py` and `copies.py` make sure that the records are enough, whole and distinct.
5. `near_fault.py` checks their directions and pulses.
6. `verdict.py` puts the checks together, on the `sheet.py`; `verticals.py` adds the verticals'.
"""
