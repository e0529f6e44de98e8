"""Published networks, from a folder or by their name on the Hugging Face hub: the `transformers` extra."""

import fnmatch
import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from vinsa_support.errors import FileError, StrPath, VinsaError, option
from vinsa_support.files.reads import note_read
from vinsa_support.files.text import read_json_object
from vinsa_support.parallel.threads import cores_for_task

_HUB_NAME = re.compile(r"[A-Za-z0-9][\w.-]*/[\w.-]+")
_FILE_ENDINGS = ".arpa", ".vlm", ".gz", ".bz2", ".xz", ".bin", ".lm", ".gram", ".jsgf", ".cfg", ".onnx", ".txt"
_SMALL_FILES = ["*.json", "*.txt", "*.model", "README.md"]
_WEIGHTS = "model.safetensors", "pytorch_model.bin"  # the second is read as bare tensors, never as code
ConfigCheck = Callable[[dict[str, Any]], None]  # refuses a model of the wrong kind


def is_network(source: object) -> bool:
    """Return whether a source is the folder of a saved network, or else a name on the hub. A path that exists wins."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if os.path.exists(path):  # noqa: PTH110 (this one never raises)
        return any(path.glob("model*.safetensors*")) or any(path.glob("pytorch_model*.bin*"))
    is_name = _HUB_NAME.fullmatch(path.as_posix()) and path.suffix.lower() not in _FILE_ENDINGS
    return bool(is_name) and not path.parent.is_dir()


def network_folder(source: StrPath, check: ConfigCheck) -> Path:
    """Return the folder that holds a network, downloaded the first time. `check` sees its config first."""
    if not (find_spec("transformers") and find_spec("torch")):
        subject = source if Path(source).exists() else f"{source} is not a path here. As a model on the hub it"
        raise VinsaError(f"{subject} needs torch and transformers. Install Vinsa with its `transformers` extra.")
    folder = Path(source) if Path(source).exists() else _cached(Path(source).as_posix())
    if folder is None:
        folder = _download(Path(source).as_posix(), check)
    check(read_json_object(folder / "config.json"))
    for file in folder.iterdir():
        note_read(file)
    return folder


def _cached(name: str) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    with suppress(OSError, ValueError):
        config = try_to_load_from_cache(name, "config.json")
        if isinstance(config, str) and _has_weights(Path(config).parent):
            return Path(config).parent
    return None


def _has_weights(folder: Path) -> bool:
    """Return whether all the weights are there. They are fetched last, so the other files then are too."""
    for name in _WEIGHTS:
        if (folder / name).is_file():
            return True
        index = folder / f"{name}.index.json"
        if index.is_file():
            return all((folder / part).is_file() for part in read_json_object(index).get("weight_map", {}).values())
    return False


def _download(name: str, check: ConfigCheck) -> Path:
    from huggingface_hub import HfApi, hf_hub_download

    with _explaining_hub_errors(name):
        files = [file.rfilename for file in HfApi().model_info(name).siblings or () if "/" not in file.rfilename]
        weights = next((each for each in _WEIGHTS if each in files or f"{each}.index.json" in files), None)
        if weights is None or "config.json" not in files:
            raise VinsaError(f"{name} is not saved in the format of transformers. Name a model that is.")
        config = Path(hf_hub_download(name, "config.json"))
        check(read_json_object(config))
        logging.getLogger("vinsa").info("Downloading %s. Later runs skip this step.", name)
        for pattern in *_SMALL_FILES, weights, weights.replace(".", "-*-of-*."):
            for file in fnmatch.filter(files, pattern):
                hf_hub_download(name, file)
        return config.parent


def download_file(name: str, file: str) -> Path:
    """Return one file of a repository on the hub, which is downloaded the first time."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(name, file)
    if isinstance(cached, str):
        return Path(cached)
    with _explaining_hub_errors(name):
        return Path(hf_hub_download(name, file))


@contextmanager
def _explaining_hub_errors(name: str) -> Iterator[None]:
    try:
        yield
    except VinsaError:
        raise
    except Exception as error:  # the hub's client raises those of whichever HTTP library it uses
        status = getattr(getattr(error, "response", None), "status_code", None)
        if status in (401, 403, 404) or isinstance(error, ValueError):
            problem = "no such path here, and the Hugging Face hub offers no such model"
            raise FileError(
                name, problem, "Check the name, or for a private model log in with `hf auth login`"
            ) from None
        problem = f"it is not downloaded yet, and the Hugging Face hub cannot be reached ({first_line(error)})"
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


def load_weights(loader: Any, folder: Path, source: StrPath, device: str | None) -> Any:
    """Return a network on its device, ready to run. One whose last layer was never trained is refused."""
    import torch

    network, report = loader.from_pretrained(folder, trust_remote_code=False, output_loading_info=True)
    if any("head" in key for key in report["missing_keys"]):
        raise FileError(source, "its weights lack the output layer", "Name a model that was fine-tuned for this task")
    try:
        return network.to(torch.device(device or "cpu"), torch.float32).eval().requires_grad_(False)
    except (RuntimeError, AssertionError, ImportError) as error:
        raise VinsaError(
            f"The device {device!r} cannot be used ({first_line(error)}). Check {option('device')}."
        ) from None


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
