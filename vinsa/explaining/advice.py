"""The next thing to try for each cause of errors."""

from collections.abc import Sequence

from vinsa.explaining.findings import Explanation
from vinsa.explaining.forcing import Forcer
from vinsa.explaining.trials import wider_search
from vinsa.recognition.assembly import Assembly
from vinsa_support.errors import some_of

_TUNE = "Fit the weights to a dev set with `vinsa tune`."
_TRIED = {
    "vocabulary": "adding them all",
    "search": "the wider beam",
    "language": "an LM of the other references alone",
    "acoustic": "--adapt",
}


def advice_for(found: Explanation, assembly: Assembly, refusals: int) -> dict[str, str]:
    """Return the advice by cause, the most useful first. What a trial has shown to be useless is said to be so."""
    wider = wider_search(assembly)
    advice = {
        "vocabulary": _for_vocabulary(assembly, [word for word, _ in found.missing_words()]),
        "search": f"Widen the search with --beam {wider.beam:g} --max-active {wider.max_active}.",
        "language": _for_language(assembly),
        "acoustic": _for_sound(assembly, refusals),
    }
    if assembly.pipeline.finisher.rescoring.passes:
        advice["search"] += (
            f" Give the second pass more to choose from with --lattice-beam {1.5 * wider.lattice_beam:g}."
        )
    causes = found.causes
    savings = found.savings
    for cause, saved in savings.items():
        outcome = f"saved {saved} of the {found.errors} errors" if saved > 0 else "saved no errors"
        advice[cause] += f" In a trial, {_TRIED[cause]} {outcome}."
    relevant = [cause for cause in causes if causes[cause] or savings.get(cause, 0) > 0]
    # Advice that could not be tried comes after what helps, and before what does not.
    ranked = sorted(relevant, key=lambda cause: (savings.get(cause, 0.5), causes[cause]), reverse=True)
    return {cause: advice[cause] for cause in ranked}


def _for_vocabulary(assembly: Assembly, missing: Sequence[str]) -> str:
    forcer = Forcer(assembly, assembly.pipeline.first_pass)
    sentences = []
    if unlisted := forcer.unlisted(missing):
        where = "to the grammar or to a --list" if assembly.setup.grammar else "with --words FILE"
        sentences.append(f"Add the missing words {where}: {some_of(unlisted, 8)}.")
    if unpronounced := forcer.unpronounced(missing):
        sentences.append(f"Give the pronunciations of these with --words FILE: {some_of(unpronounced, 8)}.")
    return " ".join(sentences)


def _for_language(assembly: Assembly) -> str:
    if assembly.setup.grammar:
        return "Add these sentences to the grammar. `vinsa parse GRAMMAR SENTENCE` shows where one fails."
    return f"Train an LM on text of this field with `vinsa lm train TEXT -o field.vlm`, and give it as --lm. {_TUNE}"


def _for_sound(assembly: Assembly, refusals: int) -> str:
    sentences = []
    if refusals:
        sentences.append(f"{refusals} utterance(s) were refused, which a lower --reject-below makes rarer.")
    if not assembly.shared.family.adapter():
        sentences.append(f"Try another --model that was trained on speech like this. {_TUNE}")
    elif assembly.pipeline.adaptation:
        sentences.append("Try --model neural, or fit the model to your audio with `vinsa am adapt`.")
    else:
        sentences.append("Fit the model to each speaker with --adapt, or try --model neural.")
    return " ".join(sentences)
