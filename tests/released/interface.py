"""Describe public names and commands as plain data, and list what a change to them breaks."""

import contextlib
import enum
import functools
import inspect
import pkgutil

import click

from nbbgeo.cli.commands import nbbgeo as program

POSITIONAL = ("positional_only", "positional_or_keyword")
VARIADIC = ("var_positional", "var_keyword")
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")


def resolve(path):
    """Return the object at a dotted path, as ``from module import name`` finds it."""
    module, _, name = path.rpartition(".")
    return pkgutil.resolve_name(f"{module}:{name}")


def describe_arguments(function):
    """Return each argument's name and kind, and its default if it has one."""
    return [
        {"name": argument.name, "kind": argument.kind.name.lower()}
        | ({} if argument.default is argument.empty else {"default": repr(argument.default)})
        for argument in inspect.signature(function).parameters.values()
    ]


def describe_class(cls):
    """Return a class's bases and methods, and what a subclass has to define."""
    found = {
        "bases": [base.__name__ for base in cls.__mro__[1:]],
        "abstract": sorted(getattr(cls, "__abstractmethods__", ())),
        "methods": {},
    }
    if issubclass(cls, enum.Enum):
        return found | {"values": {member.name: member.value for member in cls}}
    if issubclass(cls, BaseException):
        return found
    for name in dir(cls):
        if name.startswith("_") and name not in PROTOCOLS:
            continue
        member = inspect.getattr_static(cls, name)
        if isinstance(member, functools.cached_property) or not inspect.isroutine(member):
            continue
        if callable(method := getattr(cls, name, None)):
            is_bound = isinstance(member, classmethod | staticmethod)
            with contextlib.suppress(ValueError):  # Some built-in methods have no signature.
                found["methods"][name] = describe_arguments(method)[0 if is_bound else 1 :]
    return found | {"arguments": describe_arguments(cls)}


def describe(thing):
    """Return the description of a class, a function or a constant."""
    if inspect.isclass(thing):
        return describe_class(thing)
    return {"arguments": describe_arguments(thing)} if callable(thing) else {}


def describe_flags(command):
    """Return a command's flags by each of their spellings, and its arguments by position."""
    found, position = {}, 0
    for flag in command.params:
        is_switch, is_choice = getattr(flag, "is_flag", False), isinstance(flag.type, click.Choice)
        default = flag.to_info_dict()["default"]
        entry = {
            "kind": "switch" if is_switch else "choice" if is_choice else "value",
            # A value's type is named for what it takes, as in H|auto|coverage.
            "choices": list(flag.type.choices) if is_choice else flag.type.name.split("|")[1:],
            "default": bool(default) if is_switch and not flag.secondary_opts else default,
            "repeats": flag.multiple,
            "required": flag.required,
        }
        if isinstance(flag, click.Argument):
            position += 1
            found[f"argument {position}"] = entry
        else:
            found |= dict.fromkeys([*flag.opts, *flag.secondary_opts], entry)
    return found


def commands():
    """Return the program and its commands, by the words that start each."""
    return {"nbbgeo": program} | {f"nbbgeo {name}": one for name, one in program.commands.items()}


def broken_arguments(released, current):
    """Yield each way in which a call that the release took would now go wrong."""
    old = {argument["name"]: argument for argument in released}
    new = {argument["name"]: argument for argument in current}
    for position, (name, was) in enumerate(old.items()):
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        is_freer = now["kind"] == "positional_or_keyword" and was["kind"] not in VARIADIC
        if now["kind"] != was["kind"] and not is_freer:
            yield f"{name} is now {now['kind']}"
        elif was["kind"] in POSITIONAL and list(new).index(name) != position:
            yield f"{name} has moved"
        # A default that refused some tables may give way to one that takes them.
        takes_more = name == "missing" and was.get("default") == "'error'" and "default" in now
        if "default" in was and now.get("default") != was["default"] and not takes_more:
            yield f"{name} no longer defaults to {was['default']}"
    if [name for name in new if name in old] != [name for name in old if name in new]:
        yield "the order has changed"
    for name, now in new.items():
        if name not in old and "default" not in now and now["kind"] not in VARIADIC:
            yield f"{name} is new and required"


def broken_name(released, current):
    """Yield each promise about a class or a function that is no longer kept."""
    if "arguments" in released:
        yield from broken_arguments(released["arguments"], current.get("arguments", []))
    for name, arguments in released.get("methods", {}).items():
        if name not in current.get("methods", {}):
            yield f"{name}() is gone"
        elif arguments is not None:
            for fault in broken_arguments(arguments, current["methods"][name]):
                yield f"{name}(): {fault}"
    for base in released.get("bases", []):
        if base not in current.get("bases", []):
            yield f"{base} is no longer a base"
    for name in current.get("abstract", []):
        if name not in released.get("abstract", []):
            yield f"subclasses now have to define {name}"
    for name, value in released.get("values", {}).items():
        if current.get("values", {}).get(name) != value:
            yield f"{name} is no longer {value}"


def broken_flags(released, current):
    """Yield each way in which a command line that the release took would now go wrong."""
    for name, was in released.items():
        if (now := current.get(name)) is None:
            yield f"{name} is gone"
            continue
        if now["kind"] != was["kind"] and (was["kind"], now["kind"]) != ("choice", "value"):
            yield f"{name} is now a {now['kind']}"
        for choice in was["choices"]:
            if choice not in now["choices"]:
                yield f"{name} no longer takes {choice}"
        if now["default"] != was["default"]:
            yield f"{name} no longer defaults to {was['default']}"
        if was["repeats"] and not now["repeats"]:
            yield f"{name} can no longer be repeated"
    for name, now in current.items():
        if now["required"] and not released.get(name, {}).get("required"):
            yield f"{name} is now required"
