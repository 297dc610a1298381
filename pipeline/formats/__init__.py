"""One reader a record format. `registry` tells them apart by content."""
