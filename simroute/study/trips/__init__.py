"""Studies of single trips: from a scenario's keys to jobs and results."""
