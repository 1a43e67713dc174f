"""What every tab of the page starts from."""

from dataclasses import dataclass, field
from typing import Any

from ...study.sources import read_sources
from ...system.power_system import PowerSystem


@dataclass(frozen=True)
class Start:
    system: PowerSystem = field(default_factory=PowerSystem)
    values: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)  # the flags that gave the system


def start_from(inputs: dict[str, Any], values: dict[str, Any]) -> Start:
    """Read the command line's system and values, and refuse a mistake now rather than in the browser."""
    from .session import Session  # which imports Start

    start = Start(read_sources(inputs), values, inputs)
    Session(start)
    return start
