"""A file's bytes in, ObsPy traces in m/s² out. `registry` tells the formats apart by content."""
