"""Which utterances of a batch depend on each other, and so must be decoded together or not at all."""

from collections.abc import Sequence
from dataclasses import replace

from vinsa.corpora.utterance import Item, Utterance
from vinsa.recognition.sessions import SessionPlan


def with_listed_sessions(items: Sequence[Item], plan: SessionPlan) -> SessionPlan:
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


def dependent_groups(items: Sequence[Item], sessions: SessionPlan | None, by_speaker: bool) -> list[list[Item]]:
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
