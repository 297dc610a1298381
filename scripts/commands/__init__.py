"""One module a command: flags in, files and messages out."""
