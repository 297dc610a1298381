"""What became of the inputs that gave no record."""

from dataclasses import dataclass, field

from pipeline.errors import Refusal


@dataclass
class Account:
    """`passed_over` lists, by their kind, the files that are known not to be records."""

    refused: list[Refusal] = field(default_factory=list)
    passed_over: dict[str, list[str]] = field(default_factory=dict)

    def pass_over(self, name: str, kind: str) -> None:
        self.passed_over.setdefault(kind, []).append(name)

    def extend(self, other: "Account") -> None:
        self.refused += other.refused
        for kind, names in other.passed_over.items():
            self.passed_over.setdefault(kind, []).extend(names)


def not_a_record(name: str, kind: str) -> Refusal:
    """The answer for a file that a user gave as a record."""
    return Refusal(name, f"it is not an accelerogram, but {kind}")
