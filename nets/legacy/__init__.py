"""What only release 1.0's presets and its amplitude networks' folders need.

Two modules may import from here: `nets.models.catalogue`, which opens such folders, and
`nets.training.networks`, which runs such presets. `make lint` holds that.
"""
