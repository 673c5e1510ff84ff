"""Formulas without values, the many spaces of Unicode, and ids as R writes them."""

import io
import sys
import unicodedata
from zipfile import ZipFile

import networkx as nx
import pytest
from openpyxl import Workbook

import simroute
from simroute import InputError

ROWS = [["source", "target", "mean", "sd", "note"], [1, 2, 60, 5], [2, 1, 60, 5]]
SPACES = [chr(c) for c in range(sys.maxunicode) if unicodedata.category(chr(c)) == "Zs"]


def workbook(formulas, stored=None):
    """With `stored`, the formulas have that type and value, as a spreadsheet would leave them."""
    book, saved, changed = Workbook(), io.BytesIO(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    for address in formulas:
        book.active[address] = "=B2"
    book.create_sheet("sums")["A1"] = "=1+1"
    book.save(saved)
    with ZipFile(saved) as old, ZipFile(changed, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if stored:
                cell = ' t="{}"><f>B2</f><v>{}</v>'.format(*stored)
                text = text.replace("<v />", "<v></v>").replace("><f>B2</f><v></v>", cell)
            new.writestr(name, text)
    return changed.getvalue()


@pytest.mark.parametrize("cells", [["C2"], ["A4", "B4", "C4", "D4"], ["E3"], ["A1"], ["H2"]])
def test_a_formula_without_a_value_is_named(write, cells):
    with pytest.raises(InputError, match=f"cell {cells[0]} .* is a formula with no stored value"):
        simroute.read_network(write(workbook(cells), "x.xlsx"))


def test_stored_values_are_read_but_not_the_zeros_that_await_calculation(write):
    network = simroute.read_network(write(workbook(["C2"], ("n", 7)), "x.xlsx"))
    assert network.traffic.laws.mean.tolist() == [7, 60]
    assert (
        len(simroute.read_network(write(workbook(["E2", "A4"], ("str", "")), "x.xlsx")).tail) == 2
    )
    with pytest.raises(InputError, match="cell C2"):
        simroute.read_network(write(workbook(["C2"], ("n", 0)), "x.xlsx"))


@pytest.mark.parametrize("space", SPACES, ids=ascii)
def test_all_spaces_are_alike(write, space):
    text = (
        "from_node,to~node~,length,road~class\nA~1,~B~2,100,main~road\nB 2,A\u2060 1,100,main road"
    )
    network = simroute.read_network(
        write(text.replace("~", space)), speeds={f"main{space}road": 36}
    )
    assert network.node_ids == ("A 1", "B 2")
    assert network.traffic.laws.mean == pytest.approx([10, 10])
    assert network.locate(f"B{space}2{space}") == 1
    graph = nx.DiGraph([("A", f"B{space}2", {"mean": 1, "sd": 0})])
    assert simroute.read_network(graph).locate("B 2") == 1


def test_ids_as_r_writes_them(write):
    text = '"","source","target","mean","sd"\n"1",99999,1e+05,60,5\n"2",100000,1.2e+10,60,5\n'
    nodes = write("id,x,y\n99999,0,0\n1.00E+05,900,0\n12000000000,0,900\n", "nodes.csv")
    network = simroute.read_network(write(text), nodes)
    assert network.node_ids == (99_999, 100_000, 12_000_000_000)
    assert not network.warnings


@pytest.mark.parametrize("id_", ["1.23457E+11", "1.2E+11", "1.23457e+06", "1.23457e+12", "1e+18"])
def test_ids_that_may_have_lost_digits(write, id_):
    with pytest.raises(InputError, match=r"line 3: .*lost digits"):
        simroute.read_network(write(f"u,v,mean,sd\n1,1e+05,1,1\n1,{id_},1,1"))
