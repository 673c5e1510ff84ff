"""Getting any study's jobs done: here, in other processes or on a cluster, and resumably."""
