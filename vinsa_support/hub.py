"""Published networks, from a folder or by their name on the Hugging Face hub: the `transformers` extra."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from vinsa_support.errors import FileError, StrPath, VinsaError, option, some_of
from vinsa_support.files.reads import note_read
from vinsa_support.files.text import read_json_object
from vinsa_support.parallel.threads import cores_for_task

_HUB_NAME = re.compile(r"[A-Za-z0-9][\w.-]*/[\w.-]+(@[\w.-]+)?")  # perhaps with a revision
_OLD_NAMES = {  # from before models had owners
    "gpt2": "openai-community/gpt2",
    "gpt2-medium": "openai-community/gpt2-medium",
    "gpt2-large": "openai-community/gpt2-large",
    "gpt2-xl": "openai-community/gpt2-xl",
    "distilgpt2": "distilbert/distilgpt2",
}
_TOKENIZERS = "tokenizer.json", "vocab.json", "vocab.txt", "tokenizer.model", "spiece.model", "sentencepiece.bpe.model"
_EXTRACTORS = "preprocessor_config.json", "processor_config.json"
_FILE_ENDINGS = ".arpa", ".vlm", ".gz", ".bz2", ".xz", ".bin", ".lm", ".gram", ".jsgf", ".cfg", ".onnx", ".txt"
_SMALL_FILES = ["*.json", "*.txt", "*.model", "README.md"]
_WEIGHTS = "model.safetensors", "pytorch_model.bin"  # the second is read as bare tensors, never as code
_LARGE_BYTES = 2 * 10**9
_TENSORS_AT_ONCE = 40
ConfigCheck = Callable[[dict[str, Any]], None]  # refuses a model of the wrong kind
Needs = dict[str, tuple[str, ...]]  # each part of a model besides its weights, with the files that may hold it


def is_network(source: object) -> bool:
    """Return whether a source is the folder of a saved network, or else a name on the hub. A path that exists wins."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if os.path.exists(path):  # noqa: PTH110 (this one never raises)
        return any(path.glob("model*.safetensors*")) or any(path.glob("pytorch_model*.bin*"))
    if path.as_posix() in _OLD_NAMES:
        return True
    is_name = _HUB_NAME.fullmatch(path.as_posix()) and path.suffix.lower() not in _FILE_ENDINGS
    return bool(is_name) and not path.parent.is_dir()


def network_folder(source: StrPath, check: ConfigCheck, takes_audio: bool = False, adapter: str | None = None) -> Path:
    """Return the folder that holds a network, downloaded the first time. `check` sees its config first."""
    if not (find_spec("transformers") and find_spec("torch")):
        subject = source if Path(source).exists() else f"{source} is not a path here. As a model on the hub it"
        raise VinsaError(f"{subject} needs torch and transformers. Install Vinsa with its `transformers` extra.")
    needs: Needs = {"tokenizer": _TOKENIZERS}
    if takes_audio:
        needs["feature extractor"] = _EXTRACTORS
    if adapter:
        needs[f"adapter for the language {adapter!r}"] = f"adapter.{adapter}.safetensors", f"adapter.{adapter}.bin"
    folder = Path(source) if Path(source).exists() else _from_hub(Path(source).as_posix(), check, needs)
    check(read_json_object(folder / "config.json"))
    for part in _lacking(folder, needs):
        raise FileError(source, f"it has no {part} ({needs[part][0]})", "Check the name, or save that beside the model")
    for file in folder.iterdir():
        note_read(file)
    return folder


def _lacking(folder: Path, needs: Needs) -> list[str]:
    return [part for part, names in needs.items() if not any((folder / name).is_file() for name in names)]


def _from_hub(source: str, check: ConfigCheck, needs: Needs) -> Path:
    """Return a model's folder in the hub's cache. Whatever another program has left out of it is fetched."""
    name, _, revision = _OLD_NAMES.get(source, source).partition("@")
    cached = _cached(name, revision or None)
    lacking = _lacking(cached, needs) if cached else []
    if cached and not lacking:
        return cached
    with _explaining_hub_errors(source, f"its {lacking[0]} is" if lacking else "it is"):
        return _download(name, revision or None, check, needs)


def _cached(name: str, revision: str | None) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    with suppress(OSError, ValueError):
        config = try_to_load_from_cache(name, "config.json", revision=revision)
        if isinstance(config, str) and _has_weights(Path(config).parent):
            return Path(config).parent
    return None


def _has_weights(folder: Path) -> bool:
    for name in _WEIGHTS:
        if (folder / name).is_file():
            return True
        index = folder / f"{name}.index.json"
        if index.is_file():
            return all((folder / part).is_file() for part in read_json_object(index).get("weight_map", {}).values())
    return False


def _download(name: str, revision: str | None, check: ConfigCheck, needs: Needs) -> Path:
    from huggingface_hub import snapshot_download

    needed = [*_SMALL_FILES, *(file for files in needs.values() for file in files)]
    fetch = partial(snapshot_download, name, revision=revision, ignore_patterns="*/*")
    folder = Path(fetch(allow_patterns=needed))
    if (folder / "config.json").is_file():
        check(read_json_object(folder / "config.json"))
        logging.getLogger("vinsa").info("Downloading %s. Later runs skip this step.", name)
        for weights in _WEIGHTS:
            fetch(allow_patterns=weights.replace(".", "*."))
            if _has_weights(folder):
                return folder
    raise VinsaError(f"{name} is not saved in the format of transformers. Name a model that is.")


def download_file(name: str, file: str) -> Path:
    """Return one file of a repository on the hub, which is downloaded the first time."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(name, file)
    if isinstance(cached, str):
        return Path(cached)
    with _explaining_hub_errors(name):
        return Path(hf_hub_download(name, file))


@contextmanager
def _explaining_hub_errors(name: str, subject: str = "it is") -> Iterator[None]:
    try:
        yield
    except VinsaError:
        raise
    except Exception as error:  # the hub's client raises those of whichever HTTP library it uses
        status = getattr(getattr(error, "response", None), "status_code", None)
        if type(error).__name__ == "GatedRepoError":
            remedy = "Accept its terms on its page there, and log in with `hf auth login`"
            raise FileError(name, "its owner lets only approved users of the hub have it", remedy) from None
        if type(error).__name__ == "RevisionNotFoundError":
            raise FileError(name, "the model has no such revision", "Check what follows the @") from None
        is_offline = type(error).__name__ in ("OfflineModeIsEnabled", "LocalEntryNotFoundError")
        if not is_offline and (status in (401, 403, 404) or isinstance(error, ValueError)):
            problem = "no such path here, and the Hugging Face hub offers no such model"
            raise FileError(
                name, problem, "Check the name, or for a private model log in with `hf auth login`"
            ) from None
        problem = f"{subject} not downloaded yet, and the Hugging Face hub cannot be reached ({first_line(error)})"
        raise FileError(name, problem, "Connect once, or name a folder that holds the model") from None


@contextmanager
def loading_network(source: StrPath) -> Iterator[None]:
    """Keep transformers quiet while it loads a model, and turn whatever goes wrong into one line."""
    from transformers.utils import logging as their_logging

    verbosity = their_logging.get_verbosity()
    shows_progress = their_logging.is_progress_bar_enabled()
    their_logging.set_verbosity_error()
    their_logging.disable_progress_bar()
    try:
        yield
    except VinsaError:
        raise
    except Exception as error:  # it raises many kinds, with no common base
        remedy = "Get an intact copy, or upgrade transformers. A model's own code is never run"
        raise FileError(source, f"transformers cannot load it ({first_line(error)})", remedy) from None
    finally:
        their_logging.set_verbosity(verbosity)
        if shows_progress:
            their_logging.enable_progress_bar()


def load_weights(loader: Any, folder: Path, source: StrPath, device: str | None, may_halve: bool = False) -> Any:
    """Return a network on its device, ready to run. One that lacks weights is refused, since they would be random.

    With `may_halve`, a large one runs in bfloat16 on a processor that has instructions for it.
    """
    import torch
    from transformers import AutoConfig

    files = sorted(folder.glob("model*.safetensors"))
    is_large = sum(file.stat().st_size for file in files) > _LARGE_BYTES
    if may_halve and is_large and device in (None, "cpu") and _has_bfloat16():
        config = AutoConfig.from_pretrained(folder, trust_remote_code=False)
        halved = {name: tensor for file in files for name, tensor in _halved_tensors(file)}
        load = partial(loader._model_mapping[type(config)].from_pretrained, None, config=config, state_dict=halved)
        network, report = load(output_loading_info=True, dtype=torch.bfloat16)
    else:
        load = partial(loader.from_pretrained, folder, trust_remote_code=False)
        network, report = load(output_loading_info=True, dtype=torch.float32)
    missing = sorted(key for key in report["missing_keys"] if not key.endswith("masked_spec_embed"))  # only trains
    if any("head" in key for key in missing):
        raise FileError(source, "its weights lack the output layer", "Name a model that was fine-tuned for this task")
    if missing:
        raise FileError(source, f"it lacks weights, such as {some_of(missing, 3)}", "Get a complete copy")
    try:
        return network.to(torch.device(device or "cpu")).eval().requires_grad_(False)
    except (RuntimeError, AssertionError, ImportError) as error:
        raise VinsaError(
            f"The device {device!r} cannot be used ({first_line(error)}). Check {option('device')}."
        ) from None


def _halved_tensors(file: Path) -> Iterator[tuple[str, Any]]:
    """Yield a file's tensors in bfloat16. It is opened anew for every few, so that no copy of it stays in memory."""
    from safetensors import safe_open

    with safe_open(file, "pt") as stored:
        names = stored.keys()
    for first in range(0, len(names), _TENSORS_AT_ONCE):
        with safe_open(file, "pt") as stored:
            for name in names[first : first + _TENSORS_AT_ONCE]:
                tensor = stored.get_tensor(name)
                yield name, tensor.bfloat16() if tensor.is_floating_point() else tensor.clone()


def _has_bfloat16() -> bool:
    from llvmlite.binding import get_host_cpu_features

    return any(map(get_host_cpu_features().get, ("avx512bf16", "amx-bf16")))


@contextmanager
def running_network() -> Iterator[None]:
    """Run torch on this task's share of the cores, so that a batch's threads do not each start a thread per core."""
    import torch

    from vinsa_support.arrays import release_memory

    torch.get_num_threads()  # a new thread takes the process's count at this first call, which would undo ours
    torch.set_num_threads(cores_for_task())
    with torch.inference_mode():
        yield
    release_memory()  # since inputs of many lengths leave the heap full of holes


def first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
