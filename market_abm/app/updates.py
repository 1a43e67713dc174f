"""Mesa's signal that a model has changed, so that these components redraw in its pages and in ours."""

import warnings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*despite early return")  # Solara's remark on Mesa 3.3's own code
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["force_update", "update_counter"]
