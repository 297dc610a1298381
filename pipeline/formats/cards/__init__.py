"""The formats that descend from punched cards: a block of fixed-width text in, a trace out."""
