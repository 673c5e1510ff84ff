"""Small OpenStreetMap files, in which a unit of the plan takes 100 s to drive."""

from simroute.io.networks.osm.reader import read_osm
from simroute.io.options import ReadOptions

#: The degrees in a kilometre.
KM = 1 / 111.195


def tags(text):
    pairs = (tag.split("=") for tag in text.split(",") if tag)
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs)


def node(number, x, y, text="", attributes=""):
    place = f'lat="{y * KM:.7f}" lon="{10 + x * KM:.7f}"'
    return f'<node id="{number}" {place} {attributes}>{tags(text)}</node>'


def way(number, nodes, text="", attributes=""):
    """Residential at 36 km/h, unless it is said to be something else."""
    if not any(key in text for key in ("highway=", "route=", "railway=", "name=")):
        text = f"highway=residential,maxspeed=36,{text}"
    refs = "".join(f'<nd ref="{each}"/>' for each in nodes)
    return f'<way id="{number}" {attributes}>{refs}{tags(text)}</way>'


def relation(number, members, text, attributes=""):
    """From members such as ``"from:w1 via:n2 to:w3"``."""
    kinds = {"n": "node", "w": "way"}
    listed = "".join(
        f'<member type="{kinds[ref[0]]}" ref="{ref[1:]}" role="{role}"/>'
        for role, _, ref in (member.rpartition(":") for member in members.split())
    )
    return f'<relation id="{number}" {attributes}>{listed}{tags(text)}</relation>'


def plan(places, *parts):
    """From each node's x, y and perhaps tags, and the other objects."""
    nodes = "".join(node(number, *place) for number, place in places.items())
    return f'<?xml version="1.0"?><osm version="0.6">{nodes}{"".join(parts)}</osm>'


def as_read(text, **options):
    """The network as the reader states it, before any turn is built into the graph."""
    return read_osm("map.osm", text.encode(), "osm", ReadOptions(**options))


def ends(network):
    ids = network.node_ids
    return [(ids[a], ids[b]) for a, b in zip(network.tail, network.head, strict=True)]


def times(network):
    return dict(zip(ends(network), network.traffic.laws.mean, strict=True))
