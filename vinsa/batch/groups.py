"""A batch's sessions, and which of its utterances must therefore be decoded together or not at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from vinsa.corpora.transcripts import read_references
from vinsa.corpora.utterance import Item, Utterance
from vinsa_support.errors import StrPath
from vinsa_support.files.text import read_table


def with_listed_sessions(items: Sequence[Item], plan: "SessionPlan") -> "SessionPlan":
    """Spell out the default sessions, so that they hold for any part of the batch."""
    if plan.sessions is not None:
        return plan
    sessions = {}
    previous = None
    first = ""
    for item in (each for each in items if isinstance(each, Utterance)):
        first = first if item.speaker and item.speaker == previous else item.id
        previous = item.speaker
        sessions[item.id] = first
    return replace(plan, sessions=sessions)


def dependent_groups(items: Sequence[Item], sessions: "SessionPlan | None", by_speaker: bool) -> list[list[Item]]:
    """Join the utterances that share a session or, if asked, a speaker. Each group keeps the batch's order."""
    leader: dict[tuple[str, str], tuple[str, str]] = {}

    def root(key: tuple[str, str]) -> tuple[str, str]:
        while leader.setdefault(key, key) != key:
            key = leader[key]
        return key

    for item in (each for each in items if isinstance(each, Utterance)):
        session = sessions and sessions.sessions and sessions.sessions.get(item.id)
        for kind, name in ("session", session), ("speaker", by_speaker and item.speaker):
            if isinstance(name, str) and name:
                leader[root(("id", item.id))] = root((kind, name))
    groups: dict[tuple[str, str], list[Item]] = {}
    for member in items:
        groups.setdefault(root(("id", member.id)), []).append(member)
    return list(groups.values())


@dataclass(frozen=True, kw_only=True)
class SessionPlan:
    """What a batch should know about its utterances, each by id."""

    sessions: Mapping[str, str] | None = None  # by default, a speaker's consecutive utterances are one
    references: Mapping[str, str] = field(default_factory=dict)  # to adapt to, once an utterance is done
    dialogue_states: Mapping[str, str] = field(default_factory=dict)  # for a dialogue model

    @classmethod
    def from_files(
        cls,
        sessions: StrPath | None = None,
        references: StrPath | None = None,
        dialogue_states: StrPath | None = None,
        *,
        layout: str | None = None,
    ) -> "SessionPlan":
        """Read each of its fields from a file.

        Args:
            sessions: A file of `id session` lines.
            references: A transcript file or a corpus.
            dialogue_states: A file of `id state` lines.
            layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        """
        return cls(
            sessions=read_table(sessions) if sessions else None,
            references=read_references(references, layout) if references else {},
            dialogue_states=read_table(dialogue_states) if dialogue_states else {},
        )
