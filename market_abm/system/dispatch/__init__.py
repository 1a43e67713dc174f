"""The least-cost dispatch within a grid's limits. dispatcher.py is the way in."""
