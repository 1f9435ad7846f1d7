"""Every threshold of cleaning, with its reason. The manual's table is made from these."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any


def _rule(value: float, meaning: str, reason: str) -> Any:
    return field(default=value, metadata={"meaning": meaning, "reason": reason})


@dataclass(frozen=True)
class Rules:
    step_share: float = _rule(
        0.9,
        "The period is the longest step that {:.0%} of the gaps between an item's rows are a "
        "multiple of.",
        "A few odd dates must not turn weeks into days.",
    )
    oversold_share: float = _rule(
        0.1,
        "A column of stock is refused if sales exceed it in over {:.0%} of rows.",
        "It is then the closing stock.",
    )
    receipt_varied: float = _rule(
        0.3,
        "Money is refused as a receipt's total if, in over {:.0%} of cases, three lines of one "
        "item and period have three different prices,",
        "An item has one or two prices in a period.",
    )
    receipt_repeated: float = _rule(
        0.2,
        "and if over {:.0%} of neighbouring lines of different items have the same amount.",
        "Receipts of 1.25 lines on average give that.",
    )
    blank_share: float = _rule(
        0.3,
        "A blank number of a covariate is 0 if over {:.0%} are blank and 0 is never written.",
        "Such a column lists discounts or events.",
    )
    total_tolerance: float = _rule(
        0.005,
        'An item with a name like "Total" is skipped if it has half of all units, to {:.1%}.',
        "Totals are rounded. A product of that name stays.",
    )
    far_date_gaps: float = _rule(
        10,
        "Dates at either end are set aside if a gap of {:g} times the usual cuts them off,",
        "A mistyped year would move the period to plan.",
    )
    far_date_days: float = _rule(45, "if that gap is over {:g} days,", "Holidays are shorter.")
    far_date_share: float = _rule(
        0.002,
        "and if they are at most two rows, or {:.1%} of all.",
        "More rows are real trade.",
    )
    closed_day_items: float = _rule(
        5,
        "The shop was closed in a period without any sale, if {:g} items usually sell.",
        "By chance that would happen in under 1% of periods.",
    )
    closed_weekday_chance: float = _rule(
        0.8,
        "A weekday is closed, for the shop or an item, where the chance of that is over {:.0%}.",
        "That takes three weeks, and Christmas with New Year is two.",
    )
    short_period_share: float = _rule(
        0.5,
        "The last period is set aside if the shop sold under {:.0%} of what the model expects,",
        "The file was saved before the period ended.",
    )
    short_period_score: float = _rule(
        3, "and if that is {:g} deviations too little.", "Chance gives that once in 700 periods."
    )
    same_price: float = _rule(
        0.03,
        "Two prices of a period's lines are the same if they are within {:.0%}.",
        "Revenue over a weight gives one price with rounding errors.",
    )
    bulk_line: float = _rule(
        4,
        "A cheap line of over {:g} times the usual units has no say in the shelf price.",
        "It has a quantity discount.",
    )
    price_memory: float = _rule(
        10,
        "The shelf price is the period's price with the most trade so far. Earlier trade counts "
        "half after {:g} periods with a sale.",
        "One period may have few lines.",
    )
    second_price: float = _rule(
        1.2,
        "A price that stood beside the shelf price in {:g} recent periods, so twice, is no shelf "
        "price even alone,",
        "On some days only the markdown sells.",
    )
    full_period: float = _rule(
        0.75,
        "unless it then has {:.0%} of a usual period's trade.",
        "It has then become the price for all.",
    )
    slip_factor: float = _rule(
        2,
        "A price may be a slip if it is over {:g} times beyond the middle 70% of the item's,",
        "Offers go as far as half price.",
    )
    slip_periods: float = _rule(
        2, "and lasts at most {:g} periods.", "A price that lasts longer was really charged."
    )
    slip_elasticity: float = _rule(
        0.5,
        "It is set aside if sales answered it with an elasticity under {:g}.",
        "Sales answer a real price.",
    )
    last_slip_factor: float = _rule(
        8,
        "A price in the last period is a new one, unless it is over {:g} times beyond them.",
        "That is a misplaced decimal point.",
    )
    stray_factor: float = _rule(
        7,
        "A quantity is set aside if it is over {:g} times more or less than the model expects,",
        "A digit too many gives 10. The fit itself gives nearer ones less weight.",
    )
    stray_score: float = _rule(
        6, "and over {:g} deviations away.", "Some items sell in very uneven amounts."
    )
    stopped_periods: float = _rule(
        3,
        "An item has stopped, and gets no order, if it was not on sale in its last {:g} periods",
        "A shorter pause only lowers the chance of a sale.",
    )
    stopped_days: float = _rule(14, "and its last {:g} days.", "Deliveries fail for days.")

    def table(self) -> str:
        """In Markdown."""
        rows = [
            f"| {f.metadata['meaning'].format(getattr(self, f.name))} | {f.metadata['reason']} |"
            for f in fields(self)
        ]
        return "\n".join(["| Rule | Reason |", "|---|---|", *rows])


RULES = Rules()
