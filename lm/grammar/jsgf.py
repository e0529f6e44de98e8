"""Reads JSpeech Grammar Format, with its imports, into plain rules.

Alternatives share probability by their weights, or equally. An optional part, and each further repeat,
is taken with probability one half.
"""

import math
import re
from collections.abc import Container
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from lm.grammar.built_in.rules import MAIN_RULE, PREFIX, built_in_grammar
from lm.grammar.rules import GARBAGE, Rule, RuleSet, Symbol, normalized
from vinsa_support.errors import FileError, StrPath, VinsaError, excerpt, some_of
from vinsa_support.files.text import clean_word, read_lines

_SYNTAX = r"""
    file: HEADER? ("grammar" WORD ";")? (imported | definition)*
    imported: "import" REFERENCE ";"
    definition: [PUBLIC] REFERENCE "=" choice ";"
    choice: option ("|" option)*
    option: [WEIGHT] item+
    ?item: WORD | QUOTED | REFERENCE | "(" choice ")" | optional | repeat | tagged
    optional: "[" choice "]"
    !repeat: item ("*" | "+")
    tagged: item TAG

    HEADER.3: /#JSGF[^;\n]*;/i
    PUBLIC: "public"
    WEIGHT: /\/[^\/*;|][^\/;|]*\//
    REFERENCE: /<[^<>\s]+>/
    TAG: /\{(\\.|[^\\}])*\}/s
    QUOTED: /"(\\.|[^\\"])*"/
    WORD: /[^\s;=|*+<>()\[\]{}"\/]+/
    COMMENT.2: /\/\/[^\n]*/ | /\/\*.*?\*\//s
    %ignore COMMENT
    %ignore /\s+/
"""
START = "public rules"
_VOID = Symbol("VOID 0")


@cache
def _parser() -> Lark:
    return Lark(_SYNTAX, start="file", parser="lalr")


def read_jsgf(path: StrPath, text: str | None, supplied: Container[str]) -> tuple[RuleSet, list[str]]:
    """Return the rules, starting from any public one, and the names of those. Given its `text`, no file is opened."""
    reader = _Reader(supplied)
    try:
        main = _File(Path(path), "", text)
        reader.files.append(main)
        for file in reader.files:  # grows as imports are met
            for name, body in file.definitions.items():
                reader.add_choice(file, file.prefix + name, body)
    except RecursionError:
        raise FileError(path, "its brackets are nested too deeply", "Split the rule into several") from None
    if not main.public:
        raise FileError(path, "it has no public rule", "Write `public` before the rule to be spoken")
    rules = [*reader.rules, *(Rule(START, (Symbol(name),), 1.0) for name in main.public)]
    return RuleSet(START, normalized(rules), reader.tags, str(path)), main.public


class _File:
    def __init__(self, path: Path, prefix: str, text: str | None = None) -> None:
        self.may_import = text is None or prefix.startswith(PREFIX)
        self.path = path
        self.prefix = prefix
        self.name = path.stem
        self.definitions: dict[str, Tree] = {}
        self.public: list[str] = []
        self.imports: list[Token] = []
        for node in self._parse(text).children:
            if isinstance(node, Token):
                self.name = str(node) if node.type == "WORD" else self.name
            elif node.data == "imported":
                self.imports.append(node.children[0])
            else:
                public, reference, body = node.children
                if (name := reference[1:-1]) in self.definitions or name in ("NULL", "VOID"):
                    raise self.error(reference, f"{reference} is already defined", "Join the definitions with |")
                self.definitions[name] = body
                if public:
                    self.public.append(name)

    @property
    def package_root(self) -> Path:
        """The folder above those that its package names, such as the one that holds `com/acme` for `com.acme.menu`."""
        package = tuple(self.name.split(".")[:-1])
        folder = self.path.absolute().parent
        return folder.parents[len(package) - 1] if package and folder.parts[-len(package) :] == package else folder

    def error(self, place: Any, problem: str, remedy: str) -> FileError:
        return FileError(self.path, problem, remedy, place.line, place.column)

    def _parse(self, text: str | None) -> Any:
        if text is None:
            text = "\n".join(line for _, line in read_lines(self.path, strip=False))
        try:
            return _parser().parse(clean_word(text.lstrip("\ufeff")))
        except UnexpectedInput as error:
            found = getattr(error, "char", None) or str(getattr(error, "token", ""))
            problem = f"unexpected {excerpt(found)}" if found else "the file ends in the middle of a rule"
            remedy = "A rule reads: public <name> = words | (other [words]); check the brackets and the ; before it"
            raise self.error(error, problem, remedy) from None


class _Reader:
    def __init__(self, supplied: Container[str]) -> None:
        self._supplied = supplied
        self.files: list[_File] = []
        self.rules: list[Rule] = []
        self.tags: dict[str, str] = {}
        self._serial = count(1)

    def open(self, path: Path, name: str) -> _File:
        for file in self.files:
            if file.path.resolve() == path.resolve():
                return file
        taken = any(file.prefix == f"{name}." for file in self.files)
        self.files.append(_File(path, f"{name}{len(self.files) if taken else ''}."))
        return self.files[-1]

    def add_choice(self, file: _File, head: str, choice: Any) -> None:
        weights = [option.children[0] for option in choice.children]
        if any(weights) and not all(weights):
            raise file.error(
                next(filter(None, weights)), "only some alternatives have weights", "Give each one, or none"
            )
        for weight, option in zip(weights, choice.children, strict=True):
            body = tuple(symbol for item in option.children[1:] for symbol in self._symbols(file, head, item))
            self.rules.append(Rule(head, body, _weight(file, weight) if weight else 1.0))

    def _symbols(self, file: _File, head: str, item: Any) -> tuple[Symbol, ...]:
        if isinstance(item, Token) and item.type == "REFERENCE":
            return (
                {"<NULL>": (), "<VOID>": (_VOID,)}[item]
                if item in ("<NULL>", "<VOID>")
                else (self._resolve(file, item),)
            )
        if isinstance(item, Token):
            return tuple(
                Symbol(word, True) for word in (_unescaped(item) if item.type == "QUOTED" else str(item)).split()
            )
        helper = Symbol(f"{head.partition(' ')[0]} {next(self._serial)}")
        if item.data == "choice":
            self.add_choice(file, helper.name, item)
            return (helper,)
        inner = self._symbols(file, head, item.children[0])
        if item.data == "tagged":
            self.tags[helper.name] = _unescaped(item.children[1]).strip()
            self.rules.append(Rule(helper.name, inner, 1.0))
            return (helper,)
        self.rules += [
            Rule(helper.name, (), 1.0),
            Rule(helper.name, (*inner, helper) if item.data == "repeat" else inner, 1.0),
        ]
        return (*inner, helper) if item.data == "repeat" and item.children[1] == "+" else (helper,)

    def _resolve(self, file: _File, reference: Token) -> Symbol:
        grammar, _, rule = reference[1:-1].rpartition(".")
        if reference[1:-1] in file.definitions:
            return Symbol(file.prefix + reference[1:-1])
        if rule in file.definitions and grammar in (file.name, file.name.rpartition(".")[2]):
            return Symbol(file.prefix + rule)
        if reference[1:-1] in self._supplied:
            return Symbol(reference[1:-1])
        if reference == "<GARBAGE>":
            self.rules.append(Rule(GARBAGE, (), 1.0))
            return Symbol(GARBAGE)
        if reference.startswith(f"<{PREFIX}"):
            return self._built_in(file, reference)
        found = set()
        for statement in file.imports:
            source, _, wanted = statement[1:-1].rpartition(".")
            if wanted in (rule, "*") and grammar in ("", source, source.rpartition(".")[2]):
                other = self._imported(file, statement, source)
                if rule in other.public:
                    found.add(other.prefix + rule)
        if grammar and not found and rule in (other := self._imported(file, reference, grammar)).public:
            found.add(other.prefix + rule)  # a fully qualified name needs no import
        if len(found) > 1:
            raise file.error(reference, f"{reference} could be {some_of(sorted(found))}", "Write its full name")
        if not found:
            raise file.error(
                reference, f"{reference} is not defined", "Define it, import it, or give a list of that name"
            )
        return Symbol(found.pop())

    def _built_in(self, file: _File, reference: Token) -> Symbol:
        prefix = f"{reference[1:-1]} "  # which makes helpers of its rules
        if all(other.prefix != prefix for other in self.files):
            try:
                path, text = built_in_grammar(reference[1:-1])
            except VinsaError as error:
                raise file.error(reference, f"cannot use {reference}", str(error)) from None
            self.files.append(_File(path, prefix, text))
        return Symbol(prefix + MAIN_RULE)

    def _imported(self, file: _File, place: Token, name: str) -> _File:
        if not file.may_import:
            raise file.error(place, "a grammar that is given as text cannot import", "Put all its rules into the text")
        parts = name.split(".")
        if all(re.fullmatch(r"[\w$-]+", part) for part in parts):  # so that an import cannot climb out of the folder
            for stem in (name, "/".join(parts), parts[-1]):
                for path in (
                    folder / f"{stem}{ending}"
                    for folder in (file.path.parent, self.files[0].path.parent, file.package_root)
                    for ending in (".gram", ".jsgf")
                ):
                    if path.is_file():
                        return self.open(path, name)
        raise file.error(place, f"the grammar {excerpt(name)} was not found", f"Put {parts[-1]}.gram beside this file")


def _weight(file: _File, token: Token) -> float:
    try:
        if 0 <= (weight := float(token[1:-1].strip().rstrip("fF"))) < math.inf:
            return weight
    except ValueError:
        pass
    raise file.error(token, f"{excerpt(token)} is not a weight", "Write a number of 0 or more, such as /2.5/")


def _unescaped(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1])
