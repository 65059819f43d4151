"""From LLVM's text to machine code for this processor, and from that to a function."""

from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from faultgraph.engine.native.foreign import CompileError


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every processor, and then goes by its name.
        features = ""
    if "+avx2" in features:  # on signals this short, gathers and the widest vectors do not pay
        features += ",+prefer-no-gather,+prefer-no-scatter,+prefer-256-bit"
    return llvm.get_host_cpu_name(), features


@cache
def recipe() -> str:
    """All that machine code depends on, beside its text."""
    passes = Path(__file__).read_bytes()
    return repr((llvm.llvm_version_info, llvm.get_process_triple(), _processor(), passes))


def _target() -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, jit=True)


def compiled(text: str) -> bytes:
    target, module = _target(), llvm.parse_assembly(text)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    tuning.loop_interleaving = False  # it only pays on vectors longer than signals are
    builder = llvm.create_pass_builder(target, tuning)
    # Left to itself, LLVM would optimise each routine alone, and again in each that calls it.
    first = llvm.create_new_module_pass_manager()
    first.add_always_inliner_pass()
    first.add_sroa_pass()
    first.run(module, builder)
    builder.getModulePassManager().run(module, builder)
    _engine()  # LLVM knows the functions of the process once it has made one.
    for name in (each.name for each in module.functions if each.is_declaration):
        if not (name.startswith("llvm.") or llvm.address_of_symbol(name)):
            raise CompileError(f"This system's C library has no {name}, which the graph needs.")
    code: bytes = target.emit_object(module)
    return code


def _engine() -> Any:
    try:
        llvm.check_jit_execution()
    except OSError:
        raise CompileError("This system lets no program make machine code as it runs.") from None
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())


def loaded(code: bytes, symbol: str) -> tuple[int, object]:
    """The address of a function, and what must be kept for as long as it is called."""
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(symbol), engine
