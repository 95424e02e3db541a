"""The families of models. Each is one module, listed in `_family_names`."""

from __future__ import annotations

from importlib import import_module

from st2e._errors import InputError, OneTargetError
from st2e._families.family import INTERCEPT, Family, Response, Target
from st2e._family_names import FAMILY_NAMES

__all__ = ["FAMILIES", "INTERCEPT", "Family", "Response", "Target", "choose_family"]

FAMILIES: dict[str, Family] = {
    name: import_module(f"{__name__}.{name}").FAMILY for name in FAMILY_NAMES
}


def choose_family(name: str, target: Target) -> Family:
    """The family of this name, or for "auto" the one that suits the target."""
    if name == "auto":
        family = next(family for family in reversed(FAMILIES.values()) if family.suits(target))
    else:
        family = FAMILIES[name]
    if family.is_survival and len(target.vectors) == 1:
        raise OneTargetError(f"The {family.title} family needs two targets: give (time, event).")
    if len(target.vectors) > 1 and not family.is_survival:
        held = "two columns is a time" if len(target.vectors) == 2 else "three is a start, a stop"
        raise InputError(
            f"A target of {held} and an event, but family is {name!r}. Give "
            "one column; for successes and failures, a proportion with the totals as weights."
        )
    for option in target.options():
        if option not in family.options:
            takers = " or ".join(one.name for one in FAMILIES.values() if option in one.options)
            survey = " or with sampling_weights" * (option == "strata")
            raise InputError(
                f"{option} goes with the {takers} family{survey}, but this target's is "
                f"{family.name}. Leave {option} out, or change the target or the family."
            )
    return family
