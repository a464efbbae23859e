"""Writes one page for each command, from the command line's own help."""

import inspect
import re
from pathlib import Path

import typer

from cirqcare.cli.app import app as command_line


def _text(words):
    return re.sub(r"([*_|<$])", r"\\\1", " ".join(words.replace("\\[", "[").split()))


def _page(name, command):
    about, _, example = inspect.cleandoc(command.help).partition("Example:")
    lines = [f"# cirqcare {name}", "", _text(about), "", "```sh", example.strip(), "```"]
    panels = {}
    for parameter in command.params:
        if not getattr(parameter, "hidden", False):
            is_flag = parameter.opts[0].startswith("--")
            panel = parameter.rich_help_panel or ("Options" if is_flag else "Arguments")
            names = parameter.opts + parameter.secondary_opts if is_flag else [parameter.metavar]
            term = ", ".join(f"`{flag}`" for flag in names)
            panels.setdefault(panel, []).extend(["", term, f": {_text(parameter.help)}"])
    for panel, entries in panels.items():
        lines += ["", f"## {panel}", *entries]
    return "\n".join(lines) + "\n"


def _write_pages(app):
    folder = Path(app.srcdir) / "generated" / "commands"
    folder.mkdir(parents=True, exist_ok=True)
    for name, command in typer.main.get_command(command_line).commands.items():
        (folder / f"{name}.md").write_text(_page(name, command), encoding="utf-8")


def setup(app):
    app.connect("builder-inited", _write_pages)
    return {"parallel_read_safe": True}
