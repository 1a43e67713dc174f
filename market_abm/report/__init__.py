"""Figures, the HTML report and the terminal summary of a study."""
