"""The tags of a parse, with their texts and their values."""

from collections.abc import Iterator
from typing import Any

from lm.grammar.built_in.rules import built_in_name
from lm.grammar.built_in.values import VALUES
from lm.grammar.rules import RuleSet
from lm.grammar.trees import Tag, Tree
from lm.model import Entry


def tags_in(rules: RuleSet, tree: Tree, first: int) -> Iterator[Tag]:
    """Yield the user's tags in the order that they end. The tree's first word has the place `first`."""
    if built_in_name(tree.label):
        return
    stop = first
    for child in tree.children:
        if isinstance(child, Tree):
            yield from tags_in(rules, child, stop)
        stop += 1 if isinstance(child, str) else len(child.words())
    if tree.label in rules.tags:
        text = _as_written(rules, tree)
        yield Tag(tag=rules.tags[tree.label], text=text, first=first, stop=stop, value=value_of(rules, tree))


def value_of(rules: RuleSet, tree: Tree) -> Any:
    """Return the value of the one built-in rule or list entry in a tree, or None if there is not just one."""
    values = list(_values_in(rules, tree))
    return values[0] if len(values) == 1 else None


def _values_in(rules: RuleSet, node: Tree | str) -> Iterator[Any]:
    if isinstance(node, str):
        return
    if name := built_in_name(node.label):
        own_tags = (tag for child in node.children if isinstance(child, Tree) for tag in tags_in(rules, child, 0))
        yield VALUES[name](node.words(), {tag.tag: tag.text.split() for tag in own_tags})
    elif isinstance(entry := rules.written.get(node.label), Entry):
        yield entry.value
    else:
        yield from (value for child in node.children for value in _values_in(rules, child))


def _as_written(rules: RuleSet, node: Tree | str) -> str:
    """Return the words below a node, with each entry of a list as it was written."""
    if isinstance(node, str):
        return node
    if node.label in rules.written:
        return str(rules.written[node.label])
    return " ".join(filter(None, (_as_written(rules, child) for child in node.children)))
