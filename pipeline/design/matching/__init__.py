"""A record and a target in; the record, adjusted until its spectrum follows the target, out."""
