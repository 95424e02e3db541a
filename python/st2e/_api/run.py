"""What every ensemble's public function does, once its own keywords are checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from st2e._api.ranking import Ranking, announced, as_ranking
from st2e._design.exposure import including
from st2e._methods.method import Method
from st2e._methods.registry import ENTRIES
from st2e._run.ensemble import run_ensemble
from st2e._run.request import Request


def run_method(method: Method[Any], data: Any, target: Any, keywords: Mapping[str, Any]) -> Ranking:
    """`keywords` describe the data and the run."""
    function = ENTRIES[method.name].function
    request = Request.sort(function, data, target, keywords, list(vars(method)), size=method.size)
    request = replace(request, roles=including(request.roles, method.exposed()))
    return announced(as_ranking(*run_ensemble(method, request)))
