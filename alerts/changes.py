"""What a reader needs to hear, given what they were last told."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from alerts.levels import NORMAL

RISES = ("new", "risen")


@dataclass(frozen=True)
class Told:
    """For each area, the alert that the reader knows of, and whether they know it is silent."""

    rank: np.ndarray
    silent: np.ndarray

    @classmethod
    def nothing(cls, areas: int) -> Self:
        return cls(np.zeros(areas, int), np.zeros(areas, bool))


def changes(
    told: Told,
    rank: np.ndarray,
    unjudged: np.ndarray,
    min_rank: np.ndarray | int,
    blind: np.ndarray | bool,
) -> tuple[np.ndarray, Told]:
    """For each area new, risen, cleared, silent or "", and what the reader knows afterwards.

    A reader who is `blind` has no area left that can be judged. They hear of that even with no
    alert standing, or they would take the lack of mail for good news.
    """
    was_on, is_on = told.rank >= min_rank, rank >= min_rank
    goes_silent = unjudged & ~told.silent & (was_on | is_on | blind)
    change = np.select(
        [goes_silent, unjudged, is_on & ~was_on, is_on & (rank > told.rank), was_on & ~is_on],
        ["silent", "", "new", "risen", "cleared"],
        "",
    )
    known = np.where(is_on, rank, NORMAL)
    return change, Told(
        np.where(unjudged, np.maximum(told.rank, known), known),
        unjudged & (told.silent | goes_silent),
    )
