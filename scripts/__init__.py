"""The `shakespec` command line. The Python API is `pipeline` and `nets`."""
