"""Plain columns of numbers in, traces out.

`reader.parse` runs these steps:

| Module | Step |
|---|---|
| `table` | finds the rows of numbers, whose cells a `dialect` separates |
| `lead` | takes off an unlabelled count of samples and time step |
| `names` | reads what each column is from its heading |
| `wrapping` | lays out a series that runs along the rows as one column |
| `title` | reads the words above and below the table |
| `column` | gives each column its name and values |
| `clock` | finds the column of times, and settles the time step |
| `accelerations` | chooses the columns that are accelerations, and settles their unit |
| `traces` | checks each one's samples, and gives it a label and a header |
"""
