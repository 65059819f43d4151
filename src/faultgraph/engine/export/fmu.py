"""A graph as an FMU of FMI 2.0: its C, a wrapper for co-simulation, and a binary if possible."""

import hashlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from faultgraph.core.errors import FaultgraphWarning
from faultgraph.engine.export.c_alarms import blame_of, fields_of
from faultgraph.engine.export.c_files import CMonitor
from faultgraph.engine.export.spelling import PRECISIONS, folded, indented
from faultgraph.graph.flat import Slot
from faultgraph.version import VERSION

_PLATFORMS = {"linux": ("linux", "so"), "darwin": ("darwin", "dylib"), "win32": ("win", "dll")}
_ATTRIBUTES = {
    "input": {"causality": "input", "variability": "discrete"},
    "output": {"causality": "output", "variability": "discrete", "initial": "exact"},
    "alarm": {"causality": "output", "variability": "discrete", "initial": "exact"},
    "param": {"causality": "parameter", "variability": "tunable"},
    "fixed": {"causality": "local", "variability": "constant"},
}
_ROLES = {"input": "SETTABLE", "param": "SETTABLE", "output": "RESULT", "alarm": "FLAG"}


@dataclass
class _FmuVariable:
    name: str
    role: str
    member: str
    """Where it lies in the wrapper's `Model`."""
    start: float = 0.0
    description: str = ""


def fmu(monitor: CMonitor) -> bytes:
    variables = list(_variables(monitor))
    sources = {f"{monitor.stem}.c": monitor.source(), f"{monitor.stem}.h": monitor.header()}
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(repr(sources).encode()).digest()[:16])}}}"
    sources[f"{monitor.stem}_fmi.c"] = _wrapper(monitor, variables, guid)
    content = {f"sources/{name}": text.encode() for name, text in sources.items()}
    content["modelDescription.xml"] = _description(monitor, variables, guid, [*sources])
    content |= _binary(monitor.prefix, sources)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        for name, data in content.items():
            file.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _variables(monitor: CMonitor) -> Iterator[_FmuVariable]:
    plan, storage, taken = monitor.plan, monitor.storage, set()

    def unique(name: str, role: str) -> str:
        name = f"{name}.{role}" if name in taken else name
        taken.add(name)
        return name

    def elements(name: str, role: str, member: str, slot: Slot) -> Iterator[_FmuVariable]:
        name = unique(name, role)
        for number, index in enumerate(np.ndindex(slot.shape)):
            label = slot.labels[index[-1]] if index and slot.labels else ""
            place = member + f"[{number}]" * (slot.size > 1)
            yield _FmuVariable(name + (str(list(index)) if index else ""), role, place, 0.0, label)

    for slot, member in storage.inputs.items():
        yield from elements(slot.name, "input", f"inputs.{member}", slot)
    for name, values in plan.numbers.items():
        role, param = "param" if name in storage.params else "fixed", plan.graph.document.params
        own, doc = unique(name, "param"), param[name].doc if name in param else ""
        for number, value in enumerate(values.ravel().tolist()):
            place = f"state.params.{storage.params.get(name)}" + f"[{number}]" * (values.size > 1)
            yield _FmuVariable(own + f"[{number}]" * values.ndim, role, place, value, doc)
    for name, slot in plan.flat.outputs.items():
        yield from elements(name, "output", f"outputs.{monitor.outputs[name]}", slot)
    for tap in plan.flat.alarms:
        own, member = unique(tap.name, "alarm"), f"outputs.alarms.{monitor.alarms[tap.name]}"
        yield _FmuVariable(own, "alarm", f"{member}.raised")
        if tap.when.size > 1:
            yield from elements(f"{own}.branches", "alarm", f"{member}.branches", tap.when)
        if blame := blame_of(tap):
            yield from elements(f"{own}.blame", "output", f"{member}.blame", blame)
        for field in fields_of(tap):
            if field != "kind":
                yield _FmuVariable(f"{own}.{field}", "output", f"{member}.{field}")


def _wrapper(monitor: CMonitor, variables: list[_FmuVariable], guid: str) -> str:
    number = PRECISIONS["double"].number
    rows = [
        f"{{FIXED, 0, {number(each.start)}}},"
        if each.role == "fixed"
        else f"{{{_ROLES[each.role]}, offsetof(Model, {each.member}), 0}},"
        for each in variables
    ]
    kept = [f"model->outputs.alarms.{member}" for member in monitor.alarms.values()]
    return monitor.filled(
        "fmu.c",
        period=number(monitor.plan.flat.step or 0.0),
        guid=guid,
        variables=folded(indented(rows or ["{FIXED, 0, 0},"])),
        clear=folded(
            indented(f"model->{x.member} = false;" for x in variables if x.role == "alarm")
        ),
        keep=folded(
            indented(
                (
                    f"if ({x}.raised) latest.{x.removeprefix('model->outputs.')} = {x};"
                    for x in kept
                ),
                2,
            )
        ),
    )


def _description(
    monitor: CMonitor, variables: list[_FmuVariable], guid: str, sources: list[str]
) -> bytes:
    graph = monitor.plan.graph
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=_printable(graph.name),
        guid=guid,
        description=_printable(graph.description),
        generationTool=f"faultgraph {VERSION}",
        variableNamingConvention="flat",
    )
    abilities = (
        "canHandleVariableCommunicationStepSize",
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
    )
    kind = SubElement(
        root, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier=monitor.prefix
    )
    listed = SubElement(kind, "SourceFiles")
    for name in sources:
        if name.endswith(".c"):
            SubElement(listed, "File", name=name)
    step = repr(float(monitor.plan.flat.step or 1.0))
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=step)
    declared = SubElement(root, "ModelVariables")
    for reference, each in enumerate(variables):
        names = {"name": _printable(each.name), "valueReference": str(reference)}
        names |= {"description": _printable(each.description)} if each.description else {}
        element = SubElement(declared, "ScalarVariable", names | _ATTRIBUTES[each.role])
        if each.role == "alarm":
            SubElement(element, "Boolean", start="false")
        else:
            SubElement(
                element, "Real", start=repr(each.start).replace("inf", "INF").replace("nan", "NaN")
            )
    structure = SubElement(root, "ModelStructure")
    results = [i for i, each in enumerate(variables, 1) if each.role in ("output", "alarm")]
    if results:
        outputs = SubElement(structure, "Outputs")
        for index in results:  # an output follows an input only with a step
            SubElement(outputs, "Unknown", index=str(index), dependencies="")
    indent(root)
    text: bytes = tostring(root, "UTF-8", xml_declaration=True)
    return text


def _printable(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def _binary(identifier: str, sources: dict[str, str]) -> dict[str, bytes]:
    """The library for this platform, by its name in the archive. Without a compiler, nothing."""
    commands = [["cc"], ["gcc"], ["clang"]]
    if named := os.environ.get("CC", "").strip():
        # To a shell of Unix, the backslashes and spaces of a Windows path would mean more.
        commands = [[named] if shutil.which(named) else shlex.split(named, posix=os.name != "nt")]
    command = next((each for each in commands if shutil.which(each[0])), None)
    reason = "no C compiler was found. Install one, or name it in the variable CC."
    if command and sys.platform in _PLATFORMS:
        system, ending = _PLATFORMS[sys.platform]
        with tempfile.TemporaryDirectory() as folder:
            for name, text in sources.items():
                Path(folder, name).write_text(text, "utf-8")
            command += ["-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fPIC", "-o", "binary"]
            command += [*(f"./{name}" for name in sources if name.endswith(".c")), "-lm"]
            done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
            built = next(Path(folder).glob("binary*"), None)
            if built and not done.returncode:
                name = f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{identifier}.{ending}"
                return {name: built.read_bytes()}
        reason = f"{command[0]} failed: {done.stderr.decode(errors='replace').strip()[:500]}"
    warnings.warn(f"The FMU holds only sources, since {reason}", FaultgraphWarning, stacklevel=5)
    return {}
