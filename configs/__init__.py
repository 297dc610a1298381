"""The TOML presets of `train` and `evolve`."""
