"""Records that an analyst looks at one by one, while the rest are still being computed.

`archive.py` keeps the list, which `reading.py` fills. `review_table.py` stores the decisions,
`answers.py` what plain files leave unsaid, and `look.py` is one record with what follows from it.
"""
