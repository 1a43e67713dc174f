"""Studies: plan the runs, execute them, store them, and draw conclusions."""
