"""Whether a reader is owed a mail this run, and what they will know once they have had it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alerts.changes import RISES, Told, changes
from alerts.levels import LADDER, NORMAL
from alerts.mail.briefing import Briefing
from alerts.mail.letter import Letter
from alerts.mail.subscribers import Subscriber
from warehouse.weeks import week_start


@dataclass(frozen=True)
class Plan:
    """`kind` is alert, digest or None for no mail. `learnt` is stored when the plan is done."""

    letter: Letter
    kind: str | None
    key: str
    learnt: pd.DataFrame


def plan(briefing: Briefing, reader: Subscriber, heard: pd.DataFrame, mails_so_far: int) -> Plan:
    """`heard` is the reader's `read_told`; `mails_so_far` counts their mails of this week."""
    areas = briefing.areas[briefing.areas.index.isin(list(reader.min_rank))]
    heard = heard.reindex(areas.index)
    before = Told(
        pd.Index(LADDER).get_indexer(heard["level"]).clip(NORMAL),
        heard["silent"].fillna(False).to_numpy(bool),
    )
    min_rank = np.array([reader.min_rank[code] for code in areas.index], int)
    unjudged = areas["unjudged"].to_numpy()
    change, after = changes(before, areas["rank"].to_numpy(), unjudged, min_rank, unjudged.all())
    differs = (after.rank != before.rank) | (after.silent != before.silent)

    news = change != ""
    if mails_so_far:
        # Only a rise is worth a second mail in a week. The rest is left for the next one.
        kind = "alert" if np.isin(change, RISES).any() else None
        differs &= kind is not None
    else:
        kind = "alert" if news.any() else "digest" if reader.digest and len(areas) else None

    told = zip(areas.index[news], change[news], areas["level"][news], strict=True)
    key = f"{week_start(briefing.as_of)} {mails_so_far} {' '.join(map(':'.join, told))}"
    learnt = pd.DataFrame(
        {"area_code": areas.index, "level": np.array(LADDER)[after.rank], "silent": after.silent}
    )
    letter = Letter(briefing, reader, areas.assign(min_rank=min_rank, change=change))
    return Plan(letter, kind, key, learnt[differs])
