"""`shakespec view`: a local page over `pipeline.batch.browsing`. It holds no science.

`server.py` listens, `guard.py` admits requests, and `routes.py` answers them. `traces.py` and
`panels.py` turn a record into what the page draws. The page itself is in `page/`.
"""
