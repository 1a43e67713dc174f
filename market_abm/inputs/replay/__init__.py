"""A replay: a power system, and what happened to it period by period."""
