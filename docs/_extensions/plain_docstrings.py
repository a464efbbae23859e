"""Lets docstrings write |x| and A* as mathematics, which reStructuredText would take as markup."""

import re

_CODE_OR_MARKUP = re.compile(r"(`[^`]*`)|([|*])")


def _escape(app, what, name, thing, options, lines):
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example and not line.lstrip().startswith("**"):
            lines[number] = _CODE_OR_MARKUP.sub(lambda match: match[1] or f"\\{match[2]}", line)


def setup(app):
    # This runs before Napoleon, which writes markup of its own.
    app.connect("autodoc-process-docstring", _escape, priority=100)
    return {"parallel_read_safe": True}
