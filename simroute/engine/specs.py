"""From ``name:key=value,key=value`` to a policy."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from simroute.engine.policy import Policy
from simroute.engine.registry import (
    ROUTING,
    Plugins,
    Registry,
    Role,
    is_policy,
    name_of,
    options_of,
)
from simroute.engine.sight import sight_of
from simroute.errors import InputError, nearest, unknown

#: A list of specs or policy objects, or a mapping from the names to show to either.
Policies = Iterable[str | Policy] | Mapping[str, str | Policy]
_Model = TypeVar("_Model", bound=BaseModel)


def explain(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors as a clause that says what to write."""
    if error["type"] == "dict_type":
        return 'it should be a table by name, written as { "name" = value }.'
    if error["type"] in ("too_short", "string_too_short") and not error["input"]:
        return "it is empty. Fill it in, or remove it if it has a default."
    message = str(error["msg"]).removeprefix("Value error, ").rstrip(".")
    message = message.replace("Input should", "it should") + "." * (not message.endswith("?"))
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].split("'")[1::2]
        if match := nearest(error["input"], choices):
            message += f" Did you mean {match!r}?"
    return message


def checked(model: type[_Model], options: Mapping[str, Any]) -> _Model:
    """The model with these options, or one error that says what to write."""
    for key in options.keys() - model.model_fields.keys():
        raise InputError(unknown("option", key, model.model_fields))
    try:
        return model(**options)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {explain(first)}") from None


def option_text(name: str, value: object) -> str:
    """One option as a spec spells it."""
    return f"{name}={str(value).lower() if isinstance(value, bool) else value}"


def _convert(name: str, text: str, parameter: inspect.Parameter) -> Any:
    kind = parameter.annotation
    untyped = kind is parameter.empty or isinstance(kind, str)
    if untyped:
        known = isinstance(parameter.default, bool | str)
        kind = type(parameter.default) if known else int | float | bool
    try:
        return TypeAdapter(kind).validate_python(text)
    except ValidationError as error:
        if untyped and not isinstance(parameter.default, int | float):
            return text
        raise InputError(f"{name}={text}: {explain(error.errors()[0])}") from None


def _make(spec: str, registry: Registry) -> Any:
    name, _, listed = (part.strip() for part in spec.partition(":"))
    factory = registry.factory(name)
    parameters, options = options_of(factory), {}
    try:
        for item in filter(str.strip, listed.split(",")):
            key, equals, text = (part.strip() for part in item.partition("="))
            if key not in parameters:
                raise InputError(unknown("option", key, parameters))
            if not equals or key in options:
                raise InputError(f"give {key} one value, as in {name}:{key}=VALUE.")
            options[key] = _convert(key, text, parameters[key])
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in options:
                raise InputError(f"it needs the option {key}, as in {name}:{key}=VALUE.")
        sight_of(made := factory(**options))
        return made
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f"{key}: " for key in first["loc"])
        raise InputError(f"{registry.noun} {spec!r}: {where}{explain(first)}") from None
    except InputError as error:
        raise InputError(f"{registry.noun} {spec!r}: {error}") from None
    except Exception as error:
        raise InputError(f"{registry.noun} {spec!r}: {type(error).__name__}: {error}") from error


def make_policies(
    policies: Policies, plugins: Plugins = (), role: Role = ROUTING
) -> dict[str, Any]:
    """Policy objects by the names to show for them, in the order given."""
    if isinstance(policies, Mapping):
        named = [(str(name), policy) for name, policy in policies.items()]
    else:
        listed = [policies] if isinstance(policies, str) or is_policy(policies) else policies
        named = [(p if isinstance(p, str) else name_of(type(p)), p) for p in listed]
    if not named:
        raise InputError("no policy is given. Name at least one, such as expected.")
    registry, seen, made = Registry(plugins, role), Counter[str](), {}
    for name, policy in named:
        if inspect.isclass(policy) or not (isinstance(policy, str) or is_policy(policy)):
            raise InputError(
                f"{policy!r} is not a policy. Give a name, or an object with a start(trip) method."
            )
        seen[name] += 1
        shown = name if seen[name] == 1 else f"{name} #{seen[name]}"
        made[shown] = _make(policy, registry) if isinstance(policy, str) else policy
    return made
