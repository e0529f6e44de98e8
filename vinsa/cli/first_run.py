"""Ending a command's first run by compiling what its other options and files would need, so that they never wait."""

import logging

# These name the jobs of `vinsa.preparation`. Few people use both families of model, and each takes long to compile, so
# a family's job is run only once a kernel of that family has been.
_FAMILY_KERNELS = {"gaussians": "acoustic.gmm.", "hmm search": "acoustic.gmm.", "ctc search": "decoder.search.ctc_"}
_LANGUAGE_MODELS = "lm scoring", "lm files"
_RECOGNITION = "hmm search", "ctc search", "gaussians", "lattices", "spelling"
_DECODING = *_RECOGNITION, *_LANGUAGE_MODELS
_JOBS_OF = {
    "decode": _DECODING,
    "serve": _DECODING,
    "explain": (*_DECODING, "lm tools"),
    "tune": (*_DECODING, "tuning"),
    "ablate": (*_DECODING, "lm tools", "tuning"),
    "align": _RECOGNITION,
    "spot": ("gaussians", "spelling", "spotting"),
    "am": ("gaussians", "spelling"),
    "pronounce": ("spelling",),
    "lattice": ("lattices", *_LANGUAGE_MODELS, "tuning"),
    "lm": ("lm tools", *_LANGUAGE_MODELS),
}
_OF_TEXT_ALONE = "lm normalize", "lm vocab"


def jobs_of(command: str) -> list[str]:
    """Return the jobs that compile for a command, such as `lm train`, with the models that this process has used."""
    group = command.partition(" ")[0]
    jobs = [] if command in _OF_TEXT_ALONE else list(_JOBS_OF.get(group, ()))
    if not jobs or group == "am":  # which is always for Gaussians, though its kernels may run in other processes
        return jobs
    from vinsa_support.kernels.jit import has_run

    return [job for job in jobs if job not in _FAMILY_KERNELS or has_run(_FAMILY_KERNELS[job])]


def compile_for_other_options(command: str) -> None:
    """Run those of a command's jobs that no earlier run has taken on."""
    if not (jobs := jobs_of(command)):
        return
    from vinsa_support.kernels.targets import claim_job

    if claimed := list(filter(claim_job, jobs)):
        from vinsa.preparation import run_jobs

        logging.getLogger("vinsa").info("Compiling for this command's other options. Later runs skip this step.")
        run_jobs(claimed)
