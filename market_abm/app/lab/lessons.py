"""Four lessons: a preset, a question, and what to watch. The tests check each statement in every round."""

from typing import Any, NamedTuple


class Lesson(NamedTuple):
    title: str
    question: str
    watch: tuple[str, ...]
    view: str
    values: dict[str, Any]
    rival: dict[str, Any]  # what differs in the market on the right
    compared: str = "Bids"


LESSONS = (
    Lesson(
        "Paying as bid",
        "Why does paying each winner only its own bid not save consumers money?",
        (
            "On the right, even the cheapest plant asks more than the cutoff price on the left.",
            "The power costs about the same to make, but consumers pay over half as much again.",
            "That gap rests on the assumed price uncertainty: set it to 0.05, play 20 rounds, and most of it goes.",
        ),
        "Compare",
        {"design": "URC"},
        {"design": "BRC"},
    ),
    Lesson(
        "Cautious promises",
        "Why do producers promise less than they expect to make?",
        (
            "Here they are paid for what they deliver, so a higher promise earns nothing by itself.",
            "A missing unit is fined eight times as much as an extra one.",
            "So every producer's bid lies near the bottom of its output range. Try another producer.",
        ),
        "One producer",
        {"design": "USN"},
        {"design": "BSN"},
    ),
    Lesson(
        "Throwing power away",
        "What does curtailment cost?",
        (
            "On the right, more than a twentieth of the output is thrown away; on the left, none.",
            "Dearer plants have to fill the gap, so the cutoff price rises.",
            "The power costs more to make, and consumers pay more.",
        ),
        "Compare",
        {"design": "USN"},
        {"design": "USC"},
    ),
    Lesson(
        "Going local",
        "What does decentralization do to the grid?",
        (
            "Demand is largest at the grid's ends. Most plants stand near its hub on the left, far out on the right.",
            "Power made near its users travels less: the workload is lower on the right.",
            "The far plants are also the cheap ones in this model, so the price is lower too.",
        ),
        "Compare",
        {"design": "URC", "centralization": 1.0},
        {"centralization": -1.0},
        "Grid",
    ),
)
