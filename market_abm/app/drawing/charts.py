"""The pages' charts, as inline SVG."""

from .bid_curve import merit_order_chart
from .grid_maps import grid_chart, siting_chart
from .history import BARE, Backdrop, indicator_chart, output_chart, price_chart, trajectory_charts
from .profit_surface import profit_chart
from .svg import Chart, Key, Size

__all__ = [
    "BARE",
    "Backdrop",
    "Chart",
    "Key",
    "Size",
    "grid_chart",
    "indicator_chart",
    "merit_order_chart",
    "output_chart",
    "price_chart",
    "profit_chart",
    "siting_chart",
    "trajectory_charts",
]
