"""Every released name, argument and flag is still there. More may have been added."""

import enum
from abc import ABC, abstractmethod

import click
import pytest
from released import interface
from released.cases import of_every_release
from released.examples import example_of, make_examples

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")

NAMES, FLAGS = of_every_release("names.json"), of_every_release("flags.json")
CLASSES = {key: entry for key, entry in NAMES.items() if entry[1].get("attributes")}


@pytest.fixture(scope="module")
def examples():
    return make_examples()


@pytest.mark.parametrize(("path", "released"), NAMES.values(), ids=NAMES)
def test_a_released_name_takes_every_call_that_it_took(path, released):
    current = interface.describe(interface.resolve(path))
    assert list(interface.broken_name(released, current)) == []


@pytest.mark.parametrize(("path", "released"), CLASSES.values(), ids=CLASSES)
def test_an_object_of_a_released_class_has_its_attributes(path, released, examples):
    example = example_of(interface.resolve(path), examples)
    assert [name for name in released["attributes"] if not hasattr(example, name)] == []


@pytest.mark.parametrize(("command", "released"), FLAGS.values(), ids=FLAGS)
def test_a_released_command_keeps_its_flags(command, released):
    current = interface.describe_flags(interface.commands()[command])
    assert list(interface.broken_flags(released, current)) == []


def faults(released, current):
    return list(interface.broken_name(interface.describe(released), interface.describe(current)))


@pytest.mark.parametrize(
    ("current", "fault"),
    [
        (lambda x, dim=1, *, seed=None: 0, "level is gone"),
        (lambda rows, dim=1, *, level=0.9, seed=None: 0, "x is gone"),
        (lambda x, new=0, dim=1, *, level=0.9, seed=None: 0, "dim has moved"),
        (lambda x, dim=1, *, seed=None, level=0.9: 0, "the order has changed"),
        (lambda x, *, dim=1, level=0.9, seed=None: 0, "dim is now keyword_only"),
        (lambda x, /, dim=1, *, level=0.9, seed=None: 0, "x is now positional_only"),
        (lambda x, dim=2, *, level=0.9, seed=None: 0, "dim no longer defaults to 1"),
        (lambda x, dim, *, level=0.9, seed=None: 0, "dim no longer defaults to 1"),
        (lambda x, dim=1, *, level=0.9, seed=None, new: 0, "new is new and required"),
    ],
)
def test_the_comparison_refuses_arguments_that_break_a_call(current, fault):
    assert fault in faults(lambda x, dim=1, *, level=0.9, seed=None: 0, current)


def test_the_comparison_allows_new_optional_arguments_and_new_defaults():
    assert not faults(lambda x, *, seed=0: 0, lambda x=None, new=1, *, newer=2, seed=0: 0)


def test_the_comparison_refuses_a_class_that_loses_a_method_or_a_base_or_asks_for_more():
    class Released(dict):
        def __init__(self): ...
        def fit(self, X): ...
        def save(self): ...

    class Current(ABC):
        def fit(self, rows=None):
            return self

        @abstractmethod
        def extra(self): ...

    assert {
        "fit(): X is gone",
        "save() is gone",
        "dict is no longer a base",
        "subclasses now have to define extra",
    } <= set(faults(Released, Current))


def test_the_comparison_refuses_a_renumbered_status():
    released, current = enum.IntEnum("Status", "ON OFF"), enum.IntEnum("Status", "ON NEW OFF")
    assert faults(released, current) == ["OFF is no longer 2"]


def flags(*names, **settings):
    return interface.describe_flags(click.Command("fit", params=[click.Option(names, **settings)]))


WAYS = {"type": click.Choice(["a", "b"]), "default": "a"}


@pytest.mark.parametrize(
    ("current", "fault"),
    [
        (flags("--way", **WAYS), "-w is gone"),
        (flags("-w", "--way", type=click.Choice(["a"]), default="a"), "--way no longer takes b"),
        (flags("-w", "--way", **WAYS | {"default": "b"}), "--way no longer defaults to a"),
        (flags("-w", "--way", is_flag=True), "--way is now a switch"),
        (flags("-w", "--way", **WAYS) | flags("--new", required=True), "--new is now required"),
    ],
)
def test_the_comparison_refuses_flags_that_break_a_command_line(current, fault):
    assert fault in interface.broken_flags(flags("-w", "--way", **WAYS), current)


def test_the_comparison_allows_new_flags_and_choices():
    wider = flags("--way", type=click.Choice(["c", "a", "b"]), default="a") | flags("--new")
    assert not list(interface.broken_flags(flags("--way", **WAYS), wider))
