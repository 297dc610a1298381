"""The release number, and the check that a stored file is not from a later release."""

from pipeline.errors import InputError

VERSION = "1.1.0"


def check_format_version(name: str, stored: object, supported: int) -> None:
    """Refuse a stored file whose format this release does not know."""
    if not isinstance(stored, int) or stored < 1:
        raise InputError(f"{name}: format_version is missing or is not a whole number")
    if stored > supported:
        raise InputError(
            f"{name}: written in format version {stored} by a newer shakespec; "
            f"{VERSION} reads up to version {supported}, so upgrade shakespec"
        )
