"""A paper's claim, and what the runs say of it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Claim:
    claim: str
    verdict: Literal["holds", "does not hold", "cannot be tested"]
    evidence: str


def judged(claim: str, holds: object, evidence: str) -> Claim:
    return Claim(claim, "holds" if holds else "does not hold", evidence)


def untestable(claim: str, reason: str) -> Claim:
    return Claim(claim, "cannot be tested", reason)
