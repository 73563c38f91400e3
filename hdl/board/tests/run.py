"""Builds the card with Verilator, runs test_card.py on it, and checks the Vivado project."""

import json
import os
import re
import shutil
import sys
import warnings
from dataclasses import asdict
from xml.etree import ElementTree

import acorn
import bare
from core import CHECKOUT, Core

with warnings.catch_warnings(action="ignore"):
    from cocotb.runner import get_runner

FOLDER = CHECKOUT / "target/board/test"

# Generated Verilog: LiteX writes `<=` in combinational blocks, and neither tool sizes literals.
WAIVERS = [
    f"-Wno-{name}"
    for name in ("lint", "style", "COMBDLY", "INITIALDLY", "UNOPTFLAT", "SYMRSVDWORD")
]

# How the names of a synchronizer's two flip-flops end.
STAGES = ("meta", "synced")


def simulate(core):
    """Returns the name of each test, and whether it passed."""
    sources = bare.write(core, FOLDER)
    (FOLDER / "core.json").write_text(json.dumps(asdict(core)))
    # cocotb asks to see every signal, which makes the model slow to build and to run.
    visible = FOLDER / "visible.vlt"
    visible.write_text(f'`verilator_config\npublic_flat_rw -module "{bare.TOP}" -var "*"\n')
    flags = ["--no-public-flat-rw", str(visible), "--timescale", "1ns/1ps", *WAIVERS]
    os.environ["MAKEFLAGS"] = "-j2 --silent VM_PARALLEL_BUILDS=0 OPT_FAST=-O1 OPT_GLOBAL=-O0"
    os.environ["PYTHONWARNINGS"] = "ignore::FutureWarning"
    runner = get_runner("verilator")
    runner.build(sources=sources, hdl_toplevel=bare.TOP, build_dir=FOLDER, build_args=flags)
    results = runner.test(
        test_module="test_card", hdl_toplevel=bare.TOP, testcase=sys.argv[1:] or None
    )
    # The runner's exit status does not say whether the tests passed; its results file does.
    cases = ElementTree.parse(results).iter("testcase")
    return {case.get("name"): len(case) == 0 for case in cases}


def project_faults(core):
    """Without Vivado, checks that the project's files agree on their names."""
    folder = FOLDER / "project"
    acorn.write(core, folder, "cle-215", 75)
    verilog, pins, timing = (
        (folder / name).read_text() for name in ("framelock.v", "framelock.xdc", "timing.tcl")
    )
    ports = re.findall(r"^\s+(?:input|output) .* (\w+),?$", verilog, re.MULTILINE)
    placed = re.findall(r"set_property LOC \w+ \[get_ports \{(\w+)", pins)
    yield from (f"port {port} has no pin" for port in set(ports) ^ set(placed))
    for names in re.findall(r"get_(?:ports|nets) \{?([\w ]+)", timing):
        yield from (f"no net {name}" for name in names.split() if f" {name}" not in verilog)
    first, second = (set(re.findall(rf"(\w+)_{end}\$q\b", core.verilog)) for end in STAGES)
    if not first or first != second or any(f"*_{end}*" not in timing for end in STAGES):
        yield f"the synchronizers' stages are not all marked: {first} and {second}"


def main():
    if not shutil.which("verilator"):
        sys.exit("error: this test needs Verilator\n  try: apt-get install verilator")
    core = Core.build()
    results = simulate(core)
    if not results:
        sys.exit("error: no test ran")
    faults = list(project_faults(core))
    results[f"the Vivado project {faults}"] = not faults
    failed = [name for name, passed in results.items() if not passed]
    for name in failed:
        print(f"FAILED: {name}")
    print(f"board: {len(results) - len(failed)} passed, {len(failed)} failed")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
