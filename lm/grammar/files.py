"""Grammar files, told apart by their content."""

import re
from collections.abc import Container
from dataclasses import replace
from itertools import islice

from lm.grammar.cfg_text import format_cfg, read_cfg
from lm.grammar.model import Grammar
from lm.grammar.rules import RuleSet, is_helper
from vinsa_support.errors import FileError, StrPath, some_of
from vinsa_support.files.text import is_jsgf_text, read_lines, write_text
from vinsa_support.type_checks import checks_types

_JSGF = re.compile(r"(?i:#JSGF)|grammar\s+\S+\s*;|(public\s*)?<[^<>\s]+>\s*=|import\s*<")
_CFG = re.compile(r"%start\s|[^\s#]+\s*->")
_HEADER_OR_COMMENT = re.compile(r"(?i)^#JSGF[^;]*;|^#.*")
_OTHER_SYNTAXES = {  # by a line that each has
    r"<grammar\b|#ABNF": ("SRGS", "Write it as JSGF, or list its phrases one to a line"),
    r"FSG_BEGIN": ("a finite-state grammar of PocketSphinx", "Give the JSGF that it was made from"),
    r"[^<>=/]+ /[\d.e+-]+/$": (
        "a keyword list of PocketSphinx",
        "Give it to `vinsa spot --keywords`, with no thresholds",
    ),
}
_LINES_TO_LOOK_AT = 1000


def grammar_syntax(path: StrPath) -> str | None:
    """Return `jsgf`, `cfg`, or None for any other file."""
    for _, line in islice(read_lines(path), _LINES_TO_LOOK_AT):
        if line.lower() == "\\data\\":
            break
        if _JSGF.match(line) or _CFG.match(line):
            return "jsgf" if _JSGF.match(line) else "cfg"
        for pattern, (name, remedy) in _OTHER_SYNTAXES.items():
            if re.match(pattern, line.rpartition("?>")[2]):
                raise FileError(path, f"this is {name}, which Vinsa does not read", remedy)
    return None


@checks_types
def read_grammar(path: StrPath, *, rule: str | None = None) -> Grammar:
    """Read JSGF, or NLTK's CFG or PCFG text. By default JSGF starts from any of its public rules.

    Args:
        path: The file to read, or the text of a grammar that starts with `#JSGF`.
        rule: The rule to start from.
    """
    rules, _ = read_rules(path)
    return Grammar(starting_from(rules, rule))


def starting_from(rules: RuleSet, rule: str | None) -> RuleSet:
    if rule is None:
        return rules
    if rule.strip("<>") not in rules.by_head:
        names = some_of(name for name in rules.by_head if not is_helper(name))
        raise FileError(rules.source, f"it has no rule {rule}", f"Choose from: {names}")
    return replace(rules, start=rule.strip("<>"))


def read_rules(path: StrPath, supplied: Container[str] = ()) -> tuple[RuleSet, list[str]]:
    """Return the rules, and the names of those that may start a sentence. The `supplied` ones need no definition."""
    text = str(path) if is_jsgf_text(path) else None
    if text is None and grammar_syntax(path) == "cfg":
        rules = read_cfg(path)
        return rules, [rules.start]
    if text is None and not any(_HEADER_OR_COMMENT.sub("", line).strip() for _, line in read_lines(path)):
        remedy = "Write JSGF, as in: public <s> = yes | no; or a CFG: S -> 'yes' | 'no'"
        raise FileError(path, "it has no rules", remedy)
    from lm.grammar.jsgf import read_jsgf  # lark is slow to import

    return read_jsgf(path if text is None else "the grammar", text, supplied)


@checks_types
def write_grammar(grammar: Grammar, path: StrPath) -> None:
    """Write NLTK's PCFG text.

    Args:
        grammar: A grammar that was read or trained.
        path: The file to write.
    """
    with write_text(path) as file:
        file.write(format_cfg(grammar.rules))
