"""From result tables to conclusions: statistics, ranking, findings and replication."""
