"""Turning declared settings into the options of a command, and listing options under headings in its help."""

import inspect
from collections import Counter
from collections.abc import Callable
from functools import wraps
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from vinsa.cli.briefs import BRIEFS
from vinsa_support.errors import VinsaError, require
from vinsa_support.settings import Setting, settings_of

Command = Callable[..., None]
_HELP_ALL = "--help-all"


def with_options(*classes: type, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command an option for each setting of these dataclasses. Those that are used arrive in its `**options`."""
    declared = {name: each for name, each in settings_of(*classes).items() if each.kind and name not in without}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            for name, each in declared.items():
                value = arguments.pop(name)
                if value is not None:
                    arguments[name] = _parsed(value, name, each)
            command(**arguments)

        parameters = [each for each in inspect.signature(command).parameters.values() if each.kind != each.VAR_KEYWORD]
        parameters += [_parameter(name, each) for name, each in declared.items()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _parsed(value: Any, name: str, declared: Setting) -> Any:
    if declared.kind is dict:
        return _named_files(value, declared.flag or name)
    return parse_list(",".join(value), name, declared.kind or str) if declared.is_list else value


def _named_files(pairs: list[str], flag: str) -> dict[str, Path]:
    files = {}
    for pair in pairs:
        name, _, path = pair.partition("=")
        require(name and path, f"{flag} takes NAME=FILE, not {pair!r}.")
        require(name not in files, f"{flag} is given twice for {name}. Put its entries into one file.")
        files[name] = Path(path)
    return files


def parse_list(text: str, name: str, kind: type = str) -> tuple[Any, ...]:
    """Return the items of a list that has commas between them. The word `none` is the empty list."""
    try:
        return () if text == "none" else tuple(map(kind, text.replace(",", " ").split()))
    except ValueError:
        raise VinsaError(f"--{name.replace('_', '-')} takes numbers with commas between them, not {text!r}.") from None


def _parameter(name: str, declared: Setting) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    if declared.kind is bool and not name.startswith("no_"):
        flag = f"{flag}/--no-{flag[2:]}"
    flags = [flag]
    if declared.flag:
        flags = [declared.flag] if declared.flag.startswith("--") else [declared.flag, flag]
    metavar = "NAME=FILE" if declared.kind is dict else None
    option = Option(*flags, help=_help(declared), metavar=metavar, rich_help_panel=declared.group, show_default=False)
    kind: Any = list[str] if declared.is_list or declared.kind is dict else declared.kind
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _help(declared: Setting) -> str:
    sentences = [declared.help]
    if declared.choices:
        sentences.append(f"Choose from: {', '.join(declared.choices)}.")
    if declared.is_list:
        sentences.append("Put commas between several.")
    if declared.default and declared.kind is not bool:
        shown = ",".join(map(str, declared.default)) if declared.is_list else str(declared.default).removesuffix(".0")
        sentences.append(f"[default: {shown}{declared.default_note}]")
    return " ".join(sentences)


def _is_repeated_switch(parameter: Any, args: list[str]) -> bool:
    """Return whether an option takes no value, and says the same each time."""
    return bool(parameter.is_flag) and not (
        set(parameter.opts) & set(args) and set(parameter.secondary_opts) & set(args)
    )


def _command_name(context: Any) -> str:
    return str(context.command_path).partition(" ")[2]


class GroupedCommand(TyperCommand):
    """A command that takes each option only once. Its help is short, and `--help-all` lists options by heading."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if _HELP_ALL in takewhile("--".__ne__, args):
            ctx.meta[_HELP_ALL] = True
            args = ["--help"]
        _, _, order = self.make_parser(ctx).parse_args(list(args))
        for parameter, count in Counter(order).items():
            is_single = parameter.param_type_name == "option" and not parameter.multiple
            if count > 1 and is_single and not _is_repeated_switch(parameter, args):
                raise VinsaError(f"{max(parameter.opts, key=args.count)} is given {count} times. Give it once.")
        return list(super().parse_args(ctx, args))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        brief = BRIEFS[_command_name(ctx)]
        with formatter.section("Examples"):
            formatter.write("".join(f"  {ctx.command_path} {example}\n" for example in brief.examples))
        is_short = brief.common and not ctx.meta.get(_HELP_ALL)
        other: list[tuple[str, str]] = []
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            heading = None if is_short else getattr(parameter, "rich_help_panel", None)
            if parameter.param_type_name == "argument":
                heading = "Arguments"
            elif is_short and set(parameter.opts).isdisjoint(brief.common.split()):
                continue
            if record:
                (sections.setdefault(heading, []) if heading else other).append(record)
        if is_short:
            other.append((_HELP_ALL, "Show every option."))
        sections["Other" if len(sections) > 1 else "Options"] = other
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
