"""What the charts show, worked out once for the report and the pages. No drawing library is used here."""
