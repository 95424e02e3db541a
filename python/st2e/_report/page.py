"""The report: one HTML page with no script and no outside resource."""

from __future__ import annotations

from html import escape
from typing import Any

from st2e._atomic import PathLike, write_atomically
from st2e._errors import InputError
from st2e._report import figures, repeat
from st2e._report.directions import directions
from st2e._report.fragments import (
    cautions,
    facts,
    further_tables,
    paragraphs,
    ranking_table,
    table,
    text,
    titled_table,
)
from st2e._result import printout
from st2e._result.result import Result
from st2e._result.validation import Validated, analysis_of
from st2e._storage.files import check_writable

EXTENSIONS = (".html", ".htm")
# Rows past the selection that the folded table holds. Browsers are slow on far longer tables.
_MOST_ROWS = 2000
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 48rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.4rem; line-height: 1.3 }
h2 { font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1rem 0;
        display: block; overflow-x: auto }
th, td { padding: .15rem .6rem; text-align: right; vertical-align: top; white-space: nowrap }
td:nth-child(2) { white-space: pre-wrap; overflow-wrap: anywhere }
thead th { border-bottom: 1px solid #888; white-space: normal; vertical-align: bottom }
.ranking tbody tr:nth-child(even) { background: #f5f5f5 }
figure { margin: 1.5rem 0; break-inside: avoid }
img { max-width: 100% }
figcaption { color: #555; font-size: .9rem }
pre { background: #f5f5f5; padding: .7rem; white-space: pre-wrap; overflow-wrap: anywhere }
summary { cursor: pointer; color: #0072B2 }
"""


def write_report(
    result: Result[Any],
    path: PathLike,
    r_call: str | None = None,
    validated: Validated | None = None,
) -> None:
    check_writable(path, EXTENSIONS)
    if validated is not None and validated.analysis != analysis_of(result):
        raise InputError("The validation is that of another result or cut. Validate this one.")
    write_atomically(path, page(result, r_call, validated).encode())


def page(result: Result[Any], r_call: str | None = None, validated: Validated | None = None) -> str:
    title = text(printout.title(result))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{cautions(result)}
{figures.importance_figure(result)}
<h2>Ranking</h2>
{ranking_table(result)}
{_further_rows(result)}
{_directions(result)}{further_tables(result, "h2")}{figures.method_figures(result)}
{_validation(validated)}<h2>Diagnostics</h2>
{figures.diagnostic_figures(result)}
<h2>Settings</h2>
{facts(printout.settings(result) | _provenance(result))}
<h2>Repeating the run</h2>
{_repeating(result, r_call)}
</body>
</html>
"""


def _further_rows(result: Result[Any]) -> str:
    shown = len(printout.rows(result))
    rows = printout.rows(result, int(result.support.sum()) + _MOST_ROWS)[shown:]
    if not rows:
        return ""
    label = f"Ranks {shown + 1:,} to {shown + len(rows):,}"
    return f"<details><summary>{label}</summary>{table(result, rows)}</details>"


def _directions(result: Result[Any]) -> str:
    found = directions(result)
    return "" if found is None else titled_table(found, "h2")


def _validation(found: Validated | None) -> str:
    if found is None:
        return ""
    return (
        f"<h2>Validation</h2>\n{paragraphs([found.title + '.', *found.cautions])}"
        f"{titled_table(found.metrics, 'h3')}{figures.calibration_figure(found.calibration)}"
        f"{titled_table(found.stability, 'h3')}"
    )


def _provenance(result: Result[Any]) -> dict[str, str]:
    record = result.record
    return {
        "data": record.source or "given in memory",
        "data fingerprint": record.fingerprint,
        "st2e version": record.version,
        "vector instructions": record.instructions,
    }


def _repeating(result: Result[Any], r_call: str | None) -> str:
    # R builds its own columns, so Python's call would not repeat a run of R's.
    commands = [r_call] if r_call else [repeat.python_call(result), repeat.shell_command(result)]
    blocks = "".join(f"<pre><code>{escape(code)}</code></pre>\n" for code in commands if code)
    return paragraphs(repeat.notes(result)) + blocks
