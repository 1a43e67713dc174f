"""The two command lines, and the jobs that they offer beside a study."""
