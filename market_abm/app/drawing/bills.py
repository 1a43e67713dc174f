"""A producer's bill, line by line, and its output range as a bar."""

from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

from ...market.designs import Design
from ...market.settlement import Bill
from ...report.charts import style
from .svg import element, picture

Format = Callable[[float], str]


class BillLine(NamedTuple):
    label: str
    detail: str  # the amount and unit price behind it
    money: str


def bill_lines(
    design: Design, bill: Bill, power: Format, price: Format, money: Format, hours: float = 1.0
) -> list[BillLine]:
    """Signed, so that the lines add up to the last one."""
    paid_for = "promised" if design.pay_requested else "delivered"
    excess = (
        ("Throwing output away", bill.curtailed, -bill.curtailment_cost)
        if design.curtail
        else ("Fine for extra output", bill.excess, -bill.excess_penalty)
    )
    items = [
        (f"Paid for power {paid_for}", design.paid_volume(bill.requested, bill.supplied), bill.payment),
        ("Producing", bill.output, -bill.production_cost),
        ("Fine for falling short", bill.shortfall, -bill.shortfall_penalty),
        excess,
    ]
    lines, length = [], f" × {hours:g} h" * (hours != 1)
    for sign, (label, amount, total) in zip((1, -1, -1, -1), items, strict=True):
        detail = f"{power(amount)}{length} × {price(sign * total / amount / hours)}" if amount > 1e-12 else ""
        lines.append(BillLine(label, detail, money(total)))
    return [*lines, BillLine("Profit", "", money(bill.profit))]


def fate(accepted: float) -> str:
    return "Accepted" if accepted > 1 - 1e-9 else f"Accepted in part ({accepted:.0%})" if accepted else "Not accepted"


def output_bar(low: float, high: float, promised: float, available: float, power: Format) -> Markup:
    """The range of possible output, with the promise above it and the weather's answer below."""
    start, end = min(low, promised, available), max(high, promised, available)

    def x(value: float) -> float:
        return 20 + 300 * float(value - start) / (end - start) if end > start else 170.0

    parts = [
        element("rect", x=x(low) - 6, y=28, width=x(high) - x(low) + 12, height=22, rx=6, fill=style.ACCEPTED),
        *(
            element("text", power(value), x=x(value), y=44, text_anchor=anchor, font_size=12)
            for value, anchor in ((low, "start"), (high, "end"))
            if x(high) - x(low) > 130
        ),
    ]
    for name, value, colour, tip, text_y, up in (
        ("Promised", promised, style.RED, 28, 14, -1),
        ("The weather gave", available, style.INK, 50, 74, 1),
    ):
        place = x(value)
        parts.append(element("path", d=f"M{place:.1f} {tip}l6 {9 * up}h-12z", fill=colour))
        anchor, shift = ("start", -8) if place < 110 else ("end", 8) if place > 230 else ("middle", 0)
        parts.append(
            element("text", f"{name} {power(value)}", x=place + shift, y=text_y, text_anchor=anchor, fill=colour)
        )
    return picture(parts, (340, 80), f"Output between {power(low)} and {power(high)}")
