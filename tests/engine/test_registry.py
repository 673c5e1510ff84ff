import pytest
from simroute_policies import Cvar, Olfc

import simroute
from simroute import InputError
from simroute.engine.specs import make_policies

PLUGIN = """
from __future__ import annotations
from dataclasses import dataclass
from simroute_policies import Expected

@dataclass
class LastEdge:
    '''Takes the last edge on offer.'''
    skip: int = 0
    def start(self, trip):
        return lambda at: trip.network.out_edges(at.node)[-1 - self.skip * len(at.edges)]

class Untyped:
    name = "loose"
    def __init__(self, rate=1, label="a", flag=False, extra=None):
        self.options = rate, label, flag, extra
    start = Expected().start
"""


def test_specs_become_policies():
    made = make_policies(
        ["cvar: tail=0.05, samples=10,learn=false", "olfc", "olfc", Olfc(loop="open")]
    )
    assert list(made.values()) == [Cvar(tail=0.05, samples=10), Olfc(), Olfc(), Olfc(loop="open")]
    assert list(made)[1:] == ["olfc", "olfc #2", "olfc #3"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("chernof", "unknown policy 'chernof'. Did you mean 'chernoff'"),
        ("zzz", "Choose from: best-path, cheapest"),
        ("cvar:tial=0.1", "unknown option 'tial'. Did you mean 'tail'"),
        ("cvar:tail=0", "greater than 0"),
        ("cvar:tail=nan", "tail"),
        ("cvar:tail", "one value"),
        ("cvar:tail=0.1,tail=0.2", "one value"),
        ("cvar:learn=true", "not available"),
        ("chernoff:search=globl", "Did you mean 'global'"),
        ("fptas:method=level-sets,eps=0", "needs eps above 0"),
        ("mean-risk:c=1,confidence=0.9", "not both"),
        ("mean-risk:confidence=0.2", "0.5 or more"),
        ("optimal:step=0", "step=0"),
        ("clairvoyant:loop=open", "Choose from: sees, delay"),
        (Olfc, "not a policy"),
    ],
)
def test_wrong_specs_are_explained(spec, message):
    with pytest.raises(InputError, match=message):
        make_policies([spec])


def test_a_plugins_own_failures_are_contained(write):
    source = (
        "class Boom:\n  start = print\n"
        "  def __init__(self, k: 'Unimported' = 1):\n    self.k = 1 / k"
    )
    plugins = [write(source, "mine.py")]
    assert make_policies(["boom:k=4"], plugins)["boom:k=4"].k == 0.25
    with pytest.raises(InputError, match="'boom:k=0': ZeroDivisionError"):
        make_policies(["boom:k=0"], plugins)


def test_a_plugin_needs_no_registration(write, fork_csv, cli_json):
    plugin = write(PLUGIN, "mine.py")
    trip = (fork_csv, "--from", "s", "--to", "d", "--deadline", 8, "--plugin", plugin)
    assert cli_json("route", *trip, "--policy", "last-edge:skip=1")["edges"] == [0, 1]
    listed = simroute.list_policies([plugin])[-2]
    assert listed == {
        "name": "last-edge",
        "summary": "Takes the last edge on offer.",
        "options": {"skip": 0},
    }
    spec = "loose:rate=0.5,label=7,flag=true,extra=text"
    assert make_policies([spec], [plugin])[spec].options == (0.5, "7", True, "text")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\nx = (", "line 2: SyntaxError"),
        ("\n\nimport nowhere", "line 3: ModuleNotFoundError"),
        ("x = 1", "defines no policy"),
        ("class Expected:\n  def start(self, trip): ...", "'expected' exists"),
    ],
)
def test_wrong_plugins_are_explained(write, source, message):
    with pytest.raises(InputError, match=f"mine.py.*{message}"):
        simroute.list_policies([write(source, "mine.py")])
