"""A batch's sessions, and which of its utterances must therefore be decoded together or not at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lm.transcripts.ids import counting_order
from vinsa.corpora.transcripts import read_references
from vinsa.corpora.utterance import Item, Utterance
from vinsa_support.errors import StrPath, VinsaError, option, require, some_of
from vinsa_support.files.text import read_table


def _with_listed_sessions(items: Sequence[Item], plan: "SessionPlan") -> "SessionPlan":
    """Spell out the default sessions, so that they hold for any part of the batch."""
    if plan.sessions is not None:
        return plan
    sessions = {}
    previous = None
    first = ""
    for item in (each for each in items if isinstance(each, Utterance)):
        first = first if item.speaker and item.speaker == previous else item.id
        previous = item.speaker
        sessions[item.id] = item.session or first
    return replace(plan, sessions=sessions)


def planned(items: Sequence[Item], plan: "SessionPlan | None", has_sessions: bool) -> tuple[list[Item], "SessionPlan"]:
    """Return a batch in the order in which it is decoded, and its whole plan. A plan that is of no use is refused."""
    plan = plan or SessionPlan()
    check_plan(plan, [item.id for item in items], has_sessions)
    plan = _with_listed_sessions(items, plan)
    places: dict[str, list[int]] = {}
    for place, item in enumerate(items if has_sessions else ()):
        places.setdefault((plan.sessions or {}).get(item.id, item.id), []).append(place)
    has_history = any(items[place].id in plan.references for session in places.values() for place in session[:-1])
    require(
        has_history or not plan.references,
        f"No utterance follows one that has a reference in its session. Name the sessions with {option('sessions')}.",
    )
    ordered = list(items)
    for session in places.values():
        ids = [items[place].id for place in session]
        if ids == sorted(ids):  # so their order is the alphabet's, and not the user's
            for place, former in zip(
                session, sorted(session, key=lambda each: counting_order(items[each].id)), strict=True
            ):
                ordered[place] = items[former]
    return ordered, plan


def check_plan(plan: "SessionPlan", ids: Sequence[str], has_sessions: bool) -> None:
    """Refuse a part of a plan that can have no effect. No `ids` are known of a stream."""
    for name, listed in vars(plan).items():
        flag = option(name.replace("_", "-"), "plan=")
        if listed and ids and not any(key in listed for key in ids):
            problem = f"None of the ids of {flag}, such as {some_of(listed, 2)}, is an utterance's, such as {ids[0]}"
            raise VinsaError(f"{problem}. Use the same ids in both.")
        require(has_sessions or not listed, f"{flag} needs a second pass that remembers, such as {option('cache')}.")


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
