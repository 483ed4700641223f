"""The public names, arguments, options and JSON keys, as plain data that a release can keep."""

import importlib
import inspect

import click

from idaes_hen.cli import main

MODULES = ("", ".fluids", ".property_packages")
FLOWSHEETS = ("asu", "cdu", "crude_preheat", "example_process", "lng")
EXAMPLE_NAMES = ("build", "build_with_network", "optimize", "UTILITIES")


def arguments():
    """By public name, a function's parameters in order. Other things have none."""
    found = {}
    for suffix in (*MODULES, *(f".flowsheets.{name}" for name in FLOWSHEETS)):
        module = importlib.import_module(f"idaes_hen{suffix}")
        for name in getattr(module, "__all__", EXAMPLE_NAMES):
            thing = getattr(module, name)
            listed = inspect.signature(thing).parameters if inspect.isfunction(thing) else {}
            found[f"{module.__name__}.{name}"] = {x.name: x.kind.name for x in listed.values()}
    return found


def options(command=main, name="idaes-hen"):
    """By command, its flags."""
    found = {name: sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            found |= options(command.get_command(context, word), f"{name} {word}")
    return found


def json_keys(data, depth=2):
    """The keys of a result and of its own objects, as dotted paths."""
    if isinstance(data, list):
        return {key for entry in data for key in json_keys(entry, depth)}
    if not isinstance(data, dict) or not depth:
        return set()
    inner = {f"{key}.{path}" for key in data for path in json_keys(data[key], depth - 1)}
    return set(data) | inner
