"""Every name, argument, default and flag of each release is still there."""

import inspect
import re
from operator import attrgetter
from types import SimpleNamespace

import pytest
from compatibility.released import label, listed, read, unpickled

import st2e
from st2e._cli.parser import parse


@pytest.mark.parametrize(("folder", "name"), listed("interface", "signatures"), ids=label)
def test_a_function_takes_what_it_took(folder, name):
    function = attrgetter(name)(SimpleNamespace(st2e=st2e))
    now = [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]
    then = read(folder, "interface")["signatures"][name]
    positional = [one for one in then if one[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [one for one in then if one not in now] == []


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize(("folder", "name"), listed("interface", "attributes"), ids=label)
def test_an_object_has_the_attributes_that_it_had(folder, name):
    root = name.partition(".")[0]
    value = st2e if root == "st2e" else unpickled(folder, root)
    owner = attrgetter(name)(SimpleNamespace(**{root: value}))
    then = read(folder, "interface")["attributes"][name]
    assert [one for one in then if not hasattr(owner, one)] == []


@pytest.mark.parametrize(("folder", "command"), listed("interface", "flags"), ids=label)
def test_a_command_has_the_flags_that_it_had(folder, command):
    offered = re.findall(r"(?<![\w-])--?[\w-]+", parse([command, "--help"]))
    assert set(read(folder, "interface")["flags"][command]) - set(offered) == set()
