"""The figures of the report, on matplotlib."""
