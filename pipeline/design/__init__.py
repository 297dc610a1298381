"""Records and a target in; a suite that is selected, scaled and checked, out."""
