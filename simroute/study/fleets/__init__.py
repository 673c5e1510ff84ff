"""Studies of fleets: from a scenario's keys and tables to jobs, a sizing and results."""
