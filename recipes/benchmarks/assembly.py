"""Checks the machine code of the vector kernels: which registers it uses, and whether its inner loops spill."""

import argparse
import os
import re
import tempfile
from collections.abc import Iterator
from typing import Any

from llvmlite import binding

from recipes.script import run_script

_MULTIPLY_ADD = re.compile(r"\b(vfn?madd|fmla)")
_VECTOR_ON_STACK = re.compile(r"[yz]mm.*\(%rsp\)|\(%rsp\).*[yz]mm|\b(ld|st)[rp]\s+q\d+.*\[sp")
_REGISTERS = {"zmm": "AVX-512", "ymm": "AVX2", ".4s": "NEON"}


def inner_loops(assembly: str) -> Iterator[str]:
    """Yield the blocks that jump back to their own start and multiply vectors."""
    for label, body in re.findall(r"(?ms)^(\.LBB\w+):(.*?)(?=^\.LBB|\Z)", assembly):
        loop = re.match(rf"(?s).*?{re.escape(label)}\b", body)
        if loop and _MULTIPLY_ADD.search(loop[0]):
            yield loop[0]


def for_arm(code: str) -> str:
    """Return the ARM assembly of LLVM code that was made without x86's own instructions."""
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    module = binding.parse_assembly(re.sub(r'"target-(cpu|features)"="[^"]*"', "", code))
    machine = binding.Target.from_triple("aarch64-linux-gnu").create_target_machine(cpu="neoverse-n1", opt=3)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    return str(machine.emit_assembly(module))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--name", action="store_true", help="only name the vector instructions that are compiled for")
    parser.add_argument("--arm", action="store_true", help="translate the portable kernels for ARM, and check those")
    arguments = parser.parse_args()
    if arguments.arm:
        os.environ |= {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VINSA_CACHE"] = folder  # code from the cache cannot be inspected
        from vinsa_support.kernels.jit import has_feature

        known = {"avx512f": "AVX-512", "avx2": "AVX2", "neon": "NEON"}
        if arguments.name:
            print("Vector instructions:", next((name for key, name in known.items() if has_feature(key)), "basic"))
        else:
            report(arguments.arm)


def report(arm: bool) -> None:
    from acoustic.audio.noises import made_up_audio
    from acoustic.audio.spectra import _analyse
    from acoustic.gmm.tied_scoring import _score_block
    from decoder.search.frame import search_block
    from vinsa import Recognizer
    from vinsa.models.compiling import RATE

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # so that no other process compiles the search
    Recognizer().transcribe(made_up_audio(RATE), RATE)
    kernels: list[Any] = [_analyse, _score_block, search_block]
    for kernel in kernels:
        signature = kernel.signatures[0]
        assembly = for_arm(kernel.inspect_llvm(signature)) if arm else kernel.inspect_asm(signature)
        widest = next((name for mark, name in _REGISTERS.items() if mark in assembly), "no vectors")
        loops = list(inner_loops(assembly))
        spilling = sum(bool(_VECTOR_ON_STACK.search(loop)) for loop in loops)
        print(f"{kernel.__name__}: {widest}; {spilling} of {len(loops)} inner loops that multiply vectors spill")


if __name__ == "__main__":
    run_script(main)
