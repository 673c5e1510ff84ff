import bz2
import gzip
import hashlib
import io
import lzma
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import simroute
from simroute import Copula, InputError, Observed
from simroute.io import compression, decoding
from simroute.io.networks import edges
from simroute.io.tables import reader, rows

PLAIN = "source,target,mean,sd\nZoë,b,1200.5,3\nb,c,7.25,0\n"
FRAME = pd.read_csv(io.StringIO(PLAIN))


def saved(method, **options):
    buffer = io.BytesIO()
    getattr(FRAME, method)(buffer, index=False, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("ë", "e\u0308"),
        PLAIN.replace("\n", "\r"),
        "sep=;\r\n" + PLAIN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        PLAIN.replace("1200.5", '"1,200.5"'),
        "Roads of 2020,,,\n\n" + PLAIN.replace("\nb", "\n,,,\n# a remark\nb") + "\n\n",
        PLAIN.replace(",", " , ").replace("mean", "Mean (s)").replace("\n", ",,\n"),
        saved("to_excel", startrow=2),
        saved("to_parquet"),
        gzip.compress(PLAIN.encode()),
        bz2.compress(PLAIN.encode("utf-16")),
        lzma.compress(saved("to_parquet")),
        pa.compress(PLAIN.encode(), "zstd", asbytes=True),
        saved("to_csv", compression="zip"),
        PLAIN.replace(",", ";").replace("1200.5", "1\u202f200,5").replace("7.25", "7,25"),
        PLAIN.replace("source,target", "FromNodeID,To Node ID").replace("sd", "Std. Dev."),
        PLAIN.replace("source,target", "u,v").replace(",3\n", ",3,a note\n").replace("sd", "std,"),
    ],
    ids=range(20),
)
def test_the_ways_people_save_a_table(write, content):
    network = simroute.read_network(write(content))
    assert network.node_ids == ("Zoë", "b", "c")
    assert network.traffic == simroute.read_network(FRAME).traffic
    assert network.traffic.laws.mean.tolist() == pytest.approx([1200.5, 7.25])


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ("10,9", (9, 10)),
        ("10.0,9", (9, 10)),
        ("007,7", ("007", "7")),
        ("NA,1", ("1", "NA")),
        ("12.0,A", ("12", "A")),
        ("1.0,1.10", ("1.0", "1.10")),
        ("9223372036854775807,9223372036854775806", ("9223372036854775806", "9223372036854775807")),
    ],
)
def test_ids_are_integers_only_if_all_are(write, ids, expected):
    assert simroute.read_network(write(f"source,target,mean,sd\n{ids},1,1\n")).node_ids == expected


def test_a_law_column_with_moments_or_own_parameters(write):
    network = simroute.read_network(
        write(
            "source,target,law,mean,sd,shape,scale,shift,low,high,rates,values\n"
            "1,2,,10,2\n"
            "1,2,Lognormal,10,2\n"
            "1,2,exponential,10,0\n"
            "1,2,uniform,10,2\n"
            "1,2,gamma,,,4,2,1\n"
            "1,2,uniform,,,,,,0,12\n"
            "1,2,sum of exponentials,,,,,,,,0.25 0.25 0.5\n"
            "1,2,empirical,,,,,,,,,2;4\n"
            "1,2,empirical,,,,,,,,,5 5 5\n"
            "1,2,0.5 constant(value=2) + 0.5 constant(value=6)\n"
        )
    )
    assert network.traffic.laws.mean == pytest.approx([10, 10, 10, 10, 9, 6, 10, 3, 5, 4])
    assert network.traffic.laws.sd == pytest.approx([2, 2, 0, 2, 4, 12**0.5, 6, 1, 0, 2])


def test_observations_and_factors(write):
    observed = simroute.read_network(write("source,target,t_a,t_b\n1,2,1,3\n2,3,0,0\n")).traffic
    assert observed == Observed([[1, 3], [0, 0]])
    joined = simroute.read_network(write("source,target,mean,sd,factor_1\n1,2,5,1,-0.5\n")).traffic
    assert joined == Copula(joined.laws, -0.5)


@pytest.mark.parametrize(
    ("columns", "cells"),
    [("length,speed", "1000,36"), ("length_km,speed_mps", "1,10"), ("free_flow_time", "100")],
)
def test_free_flow_times_name_their_spread_model(write, columns, cells):
    network = simroute.read_network(write(f"source,target,{columns}\n1,2,{cells}\n"), spread=0.2)
    assert (*network.traffic.laws.mean, *network.traffic.laws.sd) == pytest.approx((100, 20))
    assert "gamma" in network.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("source,target,mean,sd\n", "no rows"),
        ("sorce,target,mean,sd\n1,2,3,4", "no column 'source'.*Did you mean 'sorce'"),
        ("source,target,mean,sdv\n1,2,3,4", "no column 'sd'.*Did you mean 'sdv'"),
        ("source,target,cost\n1,2,3", "no column 'mean'.*needs mean and sd"),
        ("source,target,mean,mean,sd\n1,2,3,4,5", "two columns"),
        ("source,target,mean,sd\n1,2,3,4\n\n2,3,-3,4", r"line 4: mean is negative \(-3\)"),
        ("source,target,mean,sd\n1,2,3", "line 2: sd is empty"),
        ("source,target,mean,sd\n1,,3,1", "line 2: target is empty"),
        ("source,target,mean,sd\n1,2,3,5,4", "line 2: 5 cells"),
        ("source,target,mean,sd\n1,2,inf,1", "line 2: mean is 'inf'"),
        ("source,target,mean,sd\n1,2,3 min,1", "line 2: mean is '3 min'"),
        ("source;target;mean;sd\n1;2;1,234;1", "line 2: .*decimals or thousands"),
        (
            'source,target,mean,sd,name\n1,2,3,1,"Main\n2,3,3,1,Side\n',
            "line 2: a quote is never closed",
        ),
        (
            "source\ttarget\tmean\tsd\tlanes\n1\t2\t12.345\t1\t1,2",
            "line 2: .*decimals or thousands",
        ),
        ("source,target,mean,sd\n1,2,3,1\n#1,3,5,1", "line 3: .*a remark or an edge"),
        ("source,target,Mean (weeks),SD (weeks)\n1,2,3,1", "in seconds"),
        ("source,target,Mean (min),SD\n1,2,3,1", "sd has no unit"),
        ("source,target,mean,variance\n1,2,3,-1", "line 2: sd is negative"),
        ("source,target,mean,sd\n1,1.23457E+18,3,1", "line 2: .*lost digits"),
        ('source,target,mean,sd,name\n1,2,3,1,"Main\n2,3,3,1,Side"\n', "line 2: a quote"),
        ("source,target,mean,sd,directed\n1,2,3,1,both", "line 2: directed is 'both'"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (pickle.dumps(FRAME), "not a text file"),
        (gzip.compress(PLAIN.encode())[:-9], "cannot be decompressed"),
        ("source,target,law,shift\n1,2,poisson(mean=3),50", "line 2: .*takes no shift"),
        ("source,target,t_1,t_2\n1,2,3,-1", "line 2: t_2 is negative"),
        ("source,target,mean,sd,t_free\n1,2,30,1,20", "line 2: .*contradicts"),
        (
            "source,target,law,mean,sd\n1,2,gamma,3,1\n1,2,gama,3,1",
            "line 3: .*Did you mean 'gamma'",
        ),
        ("source,target,length,speed\n1,2,3,0", "line 2: speed is 0"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
        ("source,target,mean,sd\né,ö,1,1\nö,".encode() + b"\xe9,1,1", "line 3: .*not valid utf-8"),
        (b"PK\x03\x04junk", "not a workbook"),
    ],
)
def test_wrong_tables_name_the_place(write, content, message):
    with pytest.raises(InputError, match=f"edges.csv.*{message}"):
        simroute.read_network(write(content))


def test_a_misspelt_optional_column_is_pointed_out(write):
    network = simroute.read_network(
        write("source,target,mean,sd,shfit,name,lanes,highway\n1,2,3,1,2,a,1,b")
    )
    assert network.warnings == ("The column 'shfit' is not used. Did you mean 'shift'?",)


def test_places_are_ids_or_coordinates(write):
    roads = write("source,target,mean,sd\n1,2,3,1\n2,30,3,1\n")
    network = simroute.read_network(
        roads, write("id,lat,lon\n2,40.71,-74\n1,40.7,-74\n9,0,0\n", "nodes.csv")
    )
    assert [
        network.locate(place) for place in (30, "2", np.int64(1), "40.709, -74.001", (40.7, -74))
    ] == [2, 1, 0, 1, 0]
    assert "no coordinates for 1 of the nodes" in network.warnings[0]
    for place, message in (
        ("31", "Did you mean 30"),
        ("-74,40.7", "latitude first"),
        ("x", "such as 1, 2"),
    ):
        with pytest.raises(InputError, match=message):
            network.locate(place)
    with pytest.raises(InputError, match="--nodes"):
        simroute.read_network(roads).locate("40.7,-74")


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("id,lat\n1,40", "no column 'lon'"),
        ("id,lat,lon\n1,40,-74\n1,41,-74", "line 3: node '1' is listed twice"),
        ("id,lat,lon\n1,4500000,580000", "line 2: .*no latitude"),
        ("id,lat,lon\n8,40,-74", "no id matches"),
    ],
)
def test_wrong_node_tables_name_the_place(write, nodes, message):
    with pytest.raises(InputError, match=f"nodes.csv.*{message}"):
        simroute.read_network(write("source,target,mean,sd\n1,2,3,1\n"), write(nodes, "nodes.csv"))


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("mean (min),SD [min]", "1.5,0.5"),
        ("Mean travel time in minutes,stdev_s", "1.5,30"),
        ("mean,variance", "90,900"),
        ("mean_min,variance (min²)", "1.5,0.25"),
        ("t_a (min),t_b (s)", "1,120"),
        ("t_8_h,t_9_h", "60,120"),
        ("law,low (h),high (min),mean_s,sd_s", f"uniform,{38.0385 / 3600},{141.9615 / 60},90,30"),
    ],
)
def test_units_in_headers(write, columns, cells):
    own = simroute.read_network(write(f"from,to,{columns}\n1,2,{cells}\n")).traffic.laws
    assert (*own.mean, *own.sd) == pytest.approx((90, 30), rel=1e-5)


def test_options_settle_what_is_ambiguous(write):
    path = write("source;target;mean;sd\n1;2;1,234;0\n")
    with pytest.raises(InputError, match="--decimal"):
        simroute.read_network(path)
    means = [simroute.read_network(path, decimal=mark).traffic.laws.mean[0] for mark in ",."]
    assert means == [1.234, 1234]
    path = write("source,target,mean,sd\nШия,b,1,0\n".encode("cp1251"))
    network = simroute.read_network(path, encoding="cp1251")
    assert (network.node_ids, network.warnings) == (("b", "Шия"), ())


@pytest.mark.parametrize("method", ["to_csv", "to_excel", "to_parquet", None])
def test_ids_match_across_files_of_any_kind(write, method):
    def stored(frame, name):
        buffer = io.BytesIO()
        if method is None:
            return frame
        getattr(frame, method)(buffer, index=False)
        return write(buffer.getvalue(), name)

    names = {"source": ["St\xa0Zoe\u0308", "007"], "target": ["007", "St Zoë"], "mean": 1, "sd": 0}
    assert simroute.read_network(stored(pd.DataFrame(names), "names")).node_ids == ("007", "St Zoë")
    roads = write("source,target,mean,sd\n12,12345678901,1,0\n")
    nodes = pd.DataFrame({"id": [12.0, 12345678901.0], "lat": [1, 2], "lng": 3})
    network = simroute.read_network(roads, stored(nodes, "nodes"))
    assert (network.locate("2,3"), network.warnings) == (1, ())


def test_what_is_skipped_is_told(write):
    (remark,) = simroute.read_network(write(PLAIN + "# the end\n")).warnings
    assert "line 4: skipped" in remark
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        for sheet in ("North", "South"):
            FRAME.to_excel(book, sheet_name=sheet, index=False)
    assert "'South' was not" in simroute.read_network(write(buffer.getvalue())).warnings[0]


def test_further_columns_are_numbers_or_say_why_not(write):
    network = simroute.read_network(
        write("u,v,mean,sd,Toll,Length (km),fee,name\n1,2,3,1,0.5,2,1,Main\n2,1,3,1,0,1,?,1st\n")
    )
    assert network.column("toll").tolist() == [0.5, 0]
    assert network.column("length").tolist() == [2000, 1000]
    for name, message in (("fee", "line 3: fee"), ("name", "line 2: name"), ("tol", "'toll'")):
        with pytest.raises(InputError, match=message):
            network.column(name)


@pytest.mark.parametrize(
    ("module", "limit", "content", "message"),
    [
        (decoding, "MOST_BYTES", PLAIN, "larger than the limit"),
        (compression, "MOST_BYTES", gzip.compress(PLAIN.encode()), "once decompressed"),
        (compression, "MOST_BYTES", saved("to_excel"), "once decompressed"),
        (reader, "MOST_ROWS", PLAIN, "limit of 1 rows"),
        (reader, "MOST_ROWS", saved("to_parquet"), "limit of 1 rows"),
        (rows, "MOST_CELLS", saved("to_excel"), "limit of 1 cells"),
        (edges, "MOST_EDGES", PLAIN, "limit of 1 edges"),
    ],
    ids=range(7),
)
def test_limits(write, monkeypatch, module, limit, content, message):
    monkeypatch.setattr(compression, "_TRUSTED_BYTES", 1)
    assert len(simroute.read_network(write(content)).tail) == 2
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match=message):
        simroute.read_network(write(content))


def test_inputs_are_recorded_as_stored(write):
    path = write(gzip.compress(PLAIN.encode()))
    with decoding.recording_inputs() as hashes:
        simroute.read_network(path)
    simroute.read_network(write(PLAIN, "later.csv"))
    assert hashes == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sprad": 1}, "Did you mean 'spread'"),
        ({"spread": -1}, "spread: -1 is not a number of 0 or more"),
        ({"speeds": "primary=0"}, "speeds: a speed is 0"),
        ({"timezone": "Europe/Pariss"}, "Europe/Paris"),
        ({"encoding": "rot13"}, "unknown encoding"),
        ({"signal_delay": "soon"}, "not a duration"),
        ({"spread": 0.1}, "gives its own spreads"),
        ({"speeds": 30}, "gives its own times"),
        ({"flows": False}, "not a TNTP file"),
        ({"fit": "hourly"}, "not a long table"),
    ],
)
def test_wrong_or_idle_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simroute.read_network(FRAME, **options)


def test_the_quick_way_through_a_text_file_agrees_with_the_careful_one(write, monkeypatch):
    def outcome(path):
        try:
            table = reader.read_table(path, ["a", "b"])
        except InputError as error:
            return str(error)
        cells = {name: column.to_pylist() for name, column in table.columns.items()}
        return cells, table.warnings, [str(table.error(row, "")) for row in range(len(table))]

    rng, paths = np.random.default_rng(0), []
    for number in range(200):
        cells = rng.choice(["1", " 2 ", "NA", "é", "x y", "", "#"], (3, 3))
        lines = [
            ";".join(row[: rng.choice([0, 1, 2, 3], p=[0.05, 0.05, 0.85, 0.05])]) for row in cells
        ]
        title = ["Title;;;", ""][: rng.integers(3)]
        paths.append(
            write(rng.choice(["\n", "\r\n", "\r"]).join([*title, "a;b", *lines]), f"{number}")
        )
    quick = list(map(outcome, paths))
    monkeypatch.setattr(reader, "regular_body", lambda *_: None)
    assert quick == list(map(outcome, paths))
