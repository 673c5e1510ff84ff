"""What the TOML writer writes, the standard library reads back."""

import tomllib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from simroute.study.toml_text import Commented, toml_text

TEXT = st.text(max_size=6) | st.sampled_from(['"', "\\", "a\nb", "\x7f\x00", "\r", "x y " * 30])
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers(-99, 99) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=10,
)


def commented(value, comment):
    if isinstance(value, dict):
        value = {key: commented(own, comment) for key, own in value.items()}
    elif isinstance(value, list):
        value = [commented(own, comment) for own in value]
    return Commented(value, comment)


@settings(max_examples=60, deadline=None)
@given(st.dictionaries(TEXT, VALUES, max_size=3), TEXT)
def test_any_document_comes_back(document, comment):
    assert tomllib.loads(toml_text(document)) == document
    assert tomllib.loads(toml_text(commented(document, comment).value, comment)) == document


def test_layout():
    fleet = {
        "types": [{"name": "a", "roster": Commented(np.full(48, 10), "Two days")}],
        "law": {"mean": np.float64(1.5), "sd": None},
        "zone": Commented(None, "Unknown"),
    }
    day = "  " + " ".join(["10,"] * 24)
    assert toml_text({"fleet": fleet, "kind": "fleet"}, "Top").splitlines() == [
        *("# Top", "", 'kind = "fleet"', "", "[fleet]", "law = { mean = 1.5 }", "# Unknown", ""),
        *("[[fleet.types]]", 'name = "a"', "# Two days", "roster = [", day, day, "]"),
    ]
