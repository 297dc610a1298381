"""Tables in and out: the column vocabulary, file types and published layouts."""
