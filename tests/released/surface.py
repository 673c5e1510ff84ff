"""Everything that a program written against simroute can name, as one line each."""

import inspect
import json
import pkgutil
import re
import typing
from importlib import import_module

import typer.main
from pydantic import BaseModel
from typer.testing import CliRunner

import simroute
from simroute.cli.commands import app
from simroute.results.fingerprint import fingerprint
from simroute.study.scenario import FleetScenario, TripsScenario
from tests.released.runs import HERE, STUDIES, record_frames, routes, study

#: These are only ever handed to a program, so their constructors are private.
_NEVER_MADE = (
    "Results",
    "FleetResults",
    "Laws",
    "Traffic",
    "Candidate",
    "Situation",
    "FreeVehicle",
    "Site",
)
#: Under these keys, the keys are users' own words or depend on the machine.
_FREE_FORM = ("inputs", "versions", "identity", "scenario", "options")
_NOT_FOR_POLICIES = ("simroute", "simroute.cli", "simroute.report")


def _parameters(name, function):
    """Each with its position unless it is a keyword only, and its default."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        if not parameter.name.startswith("_"):
            by_name = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({'*' if by_name else position}, {parameter.name}{default})"


def _members(name, kind):
    """Methods and attributes, and the fields of the tuples that its methods answer with."""
    members = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("simroute")):
        members |= {*vars(base), *inspect.get_annotations(base)}
        members |= set(re.findall(r"self\.(\w+)", inspect.getsource(base)))
    for member in (member for member in members if not member.startswith(("_", "model_"))):
        yield f"{name}.{member}"
        if inspect.isroutine(method := getattr(kind, member, None)) and callable(method):
            yield from _parameters(f"{name}.{member}", method)
            answer = inspect.signature(method).return_annotation
            yield from (f"{name}.{member}().{field}" for field in getattr(answer, "_fields", ()))


def _packages():
    found = [
        each.name for each in pkgutil.walk_packages(simroute.__path__, "simroute.") if each.ispkg
    ]
    return map(import_module, ["simroute", "simroute_policies", *found])


def python_names():
    described = set()
    for package in _packages():
        for name in getattr(package, "__all__", ()):
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path
            if id(value) in described:
                continue
            described.add(id(value))
            if inspect.isclass(value) and not typing.get_origin(value):
                yield from _members(path, value)
                if not (
                    name in _NEVER_MADE
                    or issubclass(value, Exception)
                    or typing.Protocol in value.__bases__
                ):
                    yield from _parameters(path, value)
            elif inspect.isfunction(value):
                yield from _parameters(path, value)


def fingerprints():
    """A folder knows a user's policy by its code, and so by the public names that it refers to."""
    for package in _packages():
        if package.__name__ not in _NOT_FOR_POLICIES:
            for name in getattr(package, "__all__", ()):
                value = getattr(package, name)
                if (inspect.isclass(value) or inspect.isfunction(value)) and "Results" not in name:
                    yield f"{package.__name__}.{name} {fingerprint(value)[:12]}"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield name
        yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts)


def _sections_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _sections_in(inner)


def _scenario_keys(path, model):
    for name, field in model.model_fields.items():
        key = field.alias or name
        yield f"{path}.{key}"
        for section in _sections_in(field.annotation):
            yield from _scenario_keys(f"{path}.{key}", section)


def scenario_keys():
    yield from _scenario_keys("trips", TripsScenario)
    yield from _scenario_keys("fleet", FleetScenario)
    yield from (f"built-in {each['name']}" for each in simroute.list_scenarios())


def _keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in _FREE_FORM:
                yield from _keys(f"{path}.{key}", item)


def _printed(*arguments):
    return json.loads(CliRunner().invoke(app, [*map(str, arguments), "--json"]).stdout)


def policy_options():
    listing = _printed("policies")
    for each in listing["policies"] + listing["dispatch"] + listing["redeploy"]:
        yield each["name"]
        yield from (f"{each['name']}:{key}={value}" for key, value in each["options"].items())


def json_keys():
    edges, trip = HERE / "inputs" / "families.csv", ("--from", 0, "--to", 5, "--deadline", 56)
    yield from _keys("inspect", _printed("inspect", edges))
    yield from _keys("policies", _printed("policies"))
    yield from _keys("scenarios", _printed("scenarios"))
    yield from _keys("route", _printed("route", edges, *trip))
    yield from _keys("trips", _printed("compare", edges, *trip, "--policy=expected", "--trips=2"))
    for answer in routes().values():
        yield from _keys("route", answer)
    for results in map(study, STUDIES):
        summary = results.to_dict()
        # A deadline's and a case's rows have the keys of the study's own.
        yield from (
            key
            for key in _keys(summary["kind"], summary)
            if not re.search(r"\[]\.policies\[]", key)
        )
        yield from _keys("manifest", results.manifest | {"policies": {}})


def frame_columns():
    for results in map(study, STUDIES):
        frames = record_frames(results) | {"policies": results.policies}
        if isinstance(results, simroute.Results):
            frames |= {"cases": results.cases, "deadlines": results.deadlines}
        else:
            kinds = ("priority", "hour", "area", "stage", "vehicle", "promise")
            frames |= {f"by({what})": results.by(what) for what in kinds}
        for name, frame in frames.items():
            yield from (f"{type(results).__name__}.{name} {column}" for column in frame)


SURFACES = {
    each.__name__: each
    for each in (
        python_names,
        fingerprints,
        flags,
        policy_options,
        scenario_keys,
        json_keys,
        frame_columns,
    )
}


def listed(name):
    path = HERE / "surface" / f"{name}.txt"
    return set(path.read_text("utf-8").splitlines()) if path.exists() else set()
