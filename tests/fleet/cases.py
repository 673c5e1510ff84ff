"""Fleet scenarios small enough to work out by hand or in closed form."""

import math


def merged(scenario, changes):
    """Sections are merged key by key; None removes a key."""
    both = scenario | {
        key: merged(scenario.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in changes.items()
    }
    return {key: value for key, value in both.items() if value is not None}


def line_service(write):
    """Nodes 0 to 4 in a row, 100 s apart. One vehicle stands at 0, and the hospital at 4."""
    rows = [f"{a},{b},100,0" for n in range(4) for a, b in ((n, n + 1), (n + 1, n))]
    write("source,target,mean,sd\n" + "\n".join(rows), "line.csv")
    priorities = [{"name": "high", "target": 300}, {"name": "low", "target": 600}]
    return {
        "kind": "fleet",
        "replications": 1,
        "policies": ["expected"],
        "network": {"file": "line.csv"},
        "fleet": {"stations": [0], "vehicles": [1], "hospitals": [4]},
        "calls": {"log": "log.csv", "on_scene": 50, "priorities": priorities},
    }


def log_of(*calls):
    """From (seconds after a Monday's midnight, node, priority)."""
    rows = [
        f"2024-01-{1 + at // 86400:02} {at // 3600 % 24:02}:{at // 60 % 60:02}:{at % 60:02},{n},{p}"
        for at, n, p in calls
    ]
    return "time,node,priority\n" + "\n".join(rows)


def queue_service(write, **changes):
    """No travel at all, so three vehicles are the servers of a queue with a load of 2."""
    edges = write("source,target,mean,sd\na,b,0,0\nb,a,0,0\n")
    scenario = {
        "kind": "fleet",
        "seed": 4,
        "replications": 10,
        "policies": ["expected"],
        "network": {"file": str(edges)},
        "fleet": {"stations": ["a"], "vehicles": [3]},
        "calls": {
            "per_hour": 12,
            "duration": "8d",
            "warm_up": "6h",
            "on_scene": {"law": "exponential", "mean": "10min"},
            "priorities": [{"name": "all", "target": "5min"}],
        },
    }
    return merged(scenario, changes)


def erlang_c(servers, load):
    """The probability of waiting in an M/M/c queue."""
    last = load**servers / math.factorial(servers) / (1 - load / servers)
    return last / (last + sum(load**k / math.factorial(k) for k in range(servers)))


def in_time(servers, load, services):
    """The probability of waiting no longer than this many mean services."""
    return 1 - erlang_c(servers, load) * math.exp(-(servers - load) * services)
