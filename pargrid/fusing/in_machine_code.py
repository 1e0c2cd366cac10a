"""Running a program as one loop that LLVM has compiled for this processor. The loop does not hold Python's lock."""

import ctypes
import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pargrid.fusing.loops import FUNCTION, Loops, numbers
from pargrid.fusing.program import Operand, Program

_WIDTHS = (1, 2, 4, 8, 16, 32)  # Cells at a time. LLVM splits a vector that is wider than the processor's.
_OVERHEAD = 6  # What a turn of the loop costs besides its cells, counted in cells.

_lock = threading.Lock()


class _Compiled(NamedTuple):
    function: Callable[[int], None]
    engine: Any  # The code lasts as long as this does.


def run(program: Program, operands: Sequence[Operand], shape: tuple[int, ...]) -> None:
    row = shape[-1]
    width = min((width for width in _WIDTHS if width <= row), key=lambda w: math.ceil(row / w) * (w + _OVERHEAD))
    with _lock:  # A second thread waits for the first one's code.
        compiled = _compiled(program, width)

    # The last vector of a row may repeat cells. A total gives it columns of its own, and the repeats are dropped.
    given, rest = list(operands), row % width
    totals = {store.operand: operands[store.operand].array for store in program.stores if store.combine and rest}
    for number, total in totals.items():
        given[number] = given[number]._replace(array=np.concatenate([total[..., :-rest], total[..., -width:]], -1))
    table = numbers(given, shape)
    compiled.function(table.ctypes.data)
    for number, total in totals.items():
        roomy = given[number].array
        total[..., :-rest], total[..., -rest:] = roomy[..., : row - rest], roomy[..., -rest:]


def processor(llvm: Any) -> tuple[str, str]:
    """Its name and features. Where LLVM cannot list the features, the name implies them."""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@functools.lru_cache(maxsize=256)
def _compiled(program: Program, width: int) -> _Compiled:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    module = llvm.parse_assembly(Loops(program, width).assembly)
    module.verify()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(*processor(llvm), jit=True)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return _Compiled(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(FUNCTION)), engine)
