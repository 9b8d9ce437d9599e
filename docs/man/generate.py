"""generate.py TEMPLATE VERSION TOOL...: print a man page, filled in from the tool's help.

TOOL... is the command that runs ringmc. A template names what it wants as @WORD@; see main().
"""
from __future__ import annotations

import re
import subprocess
import sys
from pathlib import Path
from typing import Callable, NamedTuple


class Entry(NamedTuple):
    """A row of the help's two columns."""

    term: str
    text: str


def read_help(tool: list[str], *command: str) -> str:
    return subprocess.run(
        [*tool, *command, "--help"], check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


def entries_of(text: str) -> list[Entry]:
    """A row is indented by two blanks, and goes on in lines that are indented further."""
    entries = []
    for row in re.findall(r"^  (\S.*(?:\n   .*)*)", text, re.MULTILINE):
        term, *words = re.split(r"\s{2,}", row)
        entries.append(Entry(term, " ".join(words)))
    return entries


def block_of(text: str, start: str) -> str:
    """The paragraph that begins with `start`."""
    for block in text.split("\n\n"):
        if block.lstrip().startswith(start):
            return block
    sys.exit(f"generate.py: the tool's help has no paragraph that starts with '{start}'")


def escape(text: str) -> str:
    """Keep text as it is typed: roff would curl quotes, and obey a line's leading dot."""
    signs = {"\\": r"\e", "-": r"\-", "'": r"\(aq", "`": r"\(ga", "~": r"\(ti", "^": r"\(ha"}
    text = "".join(signs.get(sign, sign) for sign in text.strip("\n"))
    return re.sub(r"^\.", r"\\&.", text, flags=re.MULTILINE)


def term_roff(term: str) -> str:
    name, _, argument = escape(term).partition(" ")
    return rf"\fB{name}\fR" + (rf" \fI{argument}\fR" if argument else "")


def list_roff(entries: list[Entry]) -> str:
    return "\n".join(f".TP\n{term_roff(entry.term)}\n{escape(entry.text)}" for entry in entries)


def command_roff(tool: list[str], term: str, common: list[Entry]) -> str:
    text, _, example = read_help(tool, term.split()[0]).partition("\nExample")
    description, _, options = text.partition("\n\n")[2].partition("\nOptions")
    own = [entry for entry in entries_of(options) if entry not in common]
    examples = [line.strip() for line in example.splitlines()[1:]]
    parts = [".TP", term_roff(term), escape(description).replace("\n\n", "\n.IP\n")]
    if own:
        parts += [".RS", list_roff(own), ".RE"]
    return "\n".join(parts + [".IP", ".EX", escape("\n".join(examples)), ".EE"])


def main(template: str, version: str, *tool_words: str) -> None:
    tool = list(tool_words)
    overview = read_help(tool)
    options = block_of(overview, "Options")
    common = entries_of(options)
    commands = entries_of(overview.partition(options)[0])
    fields: dict[str, Callable[[], str]] = {
        "VERSION": lambda: version,
        "COMMANDS": lambda: "\n".join(command_roff(tool, row.term, common) for row in commands),
        "OPTIONS": lambda: list_roff(common),
        "SETTINGS": lambda: list_roff(entries_of(block_of(overview, "Settings"))),
        "DIALECTS": lambda: escape(", ".join(block_of(overview, "Dialects").split()[1:])),
        "SERVERS": lambda: escape(block_of(overview, "Without --servers")),
        "STATUS": lambda: escape(block_of(overview, "Exit status").partition(": ")[2]),
    }
    page = Path(template).read_text(encoding="utf-8")
    sys.stdout.write(re.sub(r"@([A-Z]+)@", lambda match: fields[match[1]](), page))


if __name__ == "__main__":
    main(*sys.argv[1:])
