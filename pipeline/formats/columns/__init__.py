"""Plain columns of numbers in, traces out.

`reader.parse` runs these steps. A user's `Layout` settles what they would otherwise work out.

| Module | Step |
|---|---|
| `parts` | takes the text apart: |
| `table` | finds the rows of numbers by their `shapes`; a `dialect` separates their cells |
| `lead` | takes off an unlabelled count of samples and time step, also from the `first_rows` |
| `names` | reads what each column is from its heading |
| `wrapping` | lays out a series that runs along the rows as one column |
| `title` | reads the words above and below the table, by the tables of `words` |
| `title_fields`, `title_directions`, `title_peaks` | its labelled lines, directions and peaks |
| `named_integral` | passes over a file that only its name calls a velocity or displacement |
| `contents` | sorts the columns: |
| `column` | gives each column its name and values |
| `chosen` | takes those that the user names |
| `clock` | finds the column of times, and settles the time step |
| `accelerations` | chooses the columns that are accelerations, and settles their unit |
| `gaps` | finds empty lines and blank fields, where samples may be lost |
| `side_by_side` | gives records that have their own times their names and lengths |
| `traces` | checks each one's samples, and gives it a label and a header |
| `file_name` | finds a direction in the file's name, for that label |
| `owners` | keeps apart the columns of different records |
| `skipped` | notes where the lines that the user skips contradict the result |

`named_sets` finds the files or sheets that are one record, and `sheet_pairs` joins the sheets.

For a text that is refused, `way_out` finds the flags that read it, or the first of its `blocks`.
"""
