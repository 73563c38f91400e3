"""Counts the card's Artix-7 resources, and places and routes the gateware.

It fails if a limit is missed. The last line is the routed speed of the core's clock, on the
slowest seed.

example: hdl/synthesize --seed 1 2 3 --out /tmp/synthesis
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

HDL = Path(__file__).resolve().parents[1]
CORE, CARD = "framelock_core", "framelock_card"

# The most LUTs for each number of lanes. 31,700 is half of the smaller board.
MAX_LUTS = {1: 8000, 2: 31_700, 4: 31_700, 8: 63_400}

# The least speed of each clock, in MHz. A serial line at Aqua's playback rate runs at 150.
MIN_MHZ = {"clock": 125, "line_clock": 150}

ECP5 = ["--um5g-85k", "--package", "CABGA381", "--speed", "8"]
ARTIX = "xc7a200tfbg484-2"

COLUMNS = ["LUTs", "flip-flops", "36K RAMs", "DSPs"]

# What each cell takes of an Artix-7 (UG474). Two small LUTs are never counted as one.
CELLS: dict[str, dict[str, float]] = {
    **{f"LUT{inputs}": {"LUTs": 1} for inputs in range(1, 7)},
    **{cell: {"LUTs": 1} for cell in ["INV", "SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"]},
    **{cell: {"LUTs": 2} for cell in ["RAM32X1D", "RAM64X1D", "RAM128X1S"]},
    **{cell: {"LUTs": 4} for cell in ["RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"]},
    **{cell: {"flip-flops": 1} for cell in ["FDRE", "FDSE", "FDCE", "FDPE"]},
    "RAMB18E1": {"36K RAMs": 0.5},
    "RAMB36E1": {"36K RAMs": 1},
    "DSP48E1": {"DSPs": 1},
    **{cell: {} for cell in ["CARRY4", "MUXF7", "MUXF8", "BUFG", "IBUF", "IBUFDS", "OBUF"]},
}


class SynthesisError(Exception):
    """A step that gave no result."""


def run(command: list[str | Path], out: Path, name: str) -> None:
    """Runs a tool in `out`, the only folder that the WebAssembly tools are sure to see."""
    log = out / f"{name}.log"
    print(f"running {name}", file=sys.stderr)
    with log.open("w") as file:
        result = subprocess.run(command, cwd=out, stdout=file, stderr=file, check=False)
    if result.returncode != 0:
        end = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
        raise SynthesisError(f"{name} failed, and {log} ends:\n{end}")


@dataclass(frozen=True)
class Flow:
    """Where the tools are, and the folder that they work in."""

    prefix: str
    out: Path

    @classmethod
    def find(cls, debian: bool, out: Path) -> "Flow":
        """Debian's native tools, or else the pinned WebAssembly ones."""
        if not debian:
            return cls(f"{Path(sys.executable).parent}/yowasp-", out)
        script = HDL / "synthesis/debian-tools"
        found = subprocess.run([script], stdout=subprocess.PIPE, text=True, check=False)
        if found.returncode != 0:
            raise SynthesisError(f"{script} failed")
        return cls(f"{found.stdout.strip()}/bin/", out)

    def yosys(self, script: str, modules: list[str], name: str) -> None:
        """Runs a synthesis script on the modules' files. The last module is the top one."""
        files = " ".join(f"{module}.v" for module in modules)
        read = f"read_verilog {files}; hierarchy -top {modules[-1]}; proc; flatten -noscopeinfo"
        # Most of rust-hdl's wires are second names for a signal, and slow every pass. The clocks
        # keep their names, by which the timing report is read.
        clocks = " ".join(f"w:{clock}" for clock in MIN_MHZ)
        prune = f"setattr -set keep 1 {clocks}; opt_clean -purge"
        run([f"{self.prefix}yosys", "-p", f"{read}; {prune}; {script}"], self.out, name)

    def resources(self, options: str, modules: list[str]) -> dict[str, float]:
        """What a design takes of an Artix-7. It leaves the netlist in artix.json."""
        top = modules[-1]
        synthesis = f"synth_xilinx -family xc7 -flatten -abc9 {options} -top {top}"
        results = "tee -q -o cells.json stat -json; write_json artix.json"
        self.yosys(f"{synthesis}; {results}", modules, "artix-synthesis")
        cells = json.loads((self.out / "cells.json").read_text())["design"]["num_cells_by_type"]
        if unknown := sorted(set(cells) - set(CELLS)):
            raise SynthesisError(f"{top} has a latch or another odd cell: {', '.join(unknown)}")
        return {
            column: sum(count * CELLS[cell].get(column, 0) for cell, count in cells.items())
            for column in COLUMNS
        }

    def route(self, tool: str, family: str, options: list[str], seed: int) -> dict[str, float]:
        """The speed of each clock in MHz, once the family's netlist is placed and routed."""
        name = f"{family}-routing-{seed}"
        files = ["--json", f"{family}.json", "--report", f"{name}.json"]
        timing = ["--timing-allow-fail", "--freq", str(MIN_MHZ["clock"]), "--seed", str(seed)]
        run([f"{self.prefix}{tool}", *options, *timing, *files], self.out, name)
        clocks = json.loads((self.out / f"{name}.json").read_text())["fmax"]
        speeds = {
            "line_clock" if "line" in clock else "clock": result["achieved"]
            for clock, result in clocks.items()
        }
        if len(clocks) != len(MIN_MHZ) or set(speeds) != set(MIN_MHZ):
            raise SynthesisError(f"the routed clocks are {sorted(clocks)}, not {sorted(MIN_MHZ)}")
        return speeds


Results = tuple[dict[str, float], list[dict[str, float]]]


def on_ecp5(flow: Flow, seeds: list[int]) -> Results:
    """Counts the card's resources, and routes the core out of context."""

    def route() -> list[dict[str, float]]:
        # The script's last part is done by hand, since its naming of cells takes minutes.
        finish = "hierarchy -check; check -assert; blackbox =A:whitebox; write_json ecp5.json"
        script = f"synth_ecp5 -top {CORE} -run :check; {finish}"
        flow.yosys(script, [CORE], "ecp5-synthesis")
        options = [*ECP5, "--out-of-context"]
        return [flow.route("nextpnr-ecp5", "ecp5", options, seed) for seed in seeds]

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        speeds = pool.submit(route)
        resources = pool.submit(flow.resources, "-noiopad", [CORE, CARD])
    return resources.result(), speeds.result()


def on_artix(flow: Flow, seeds: list[int]) -> Results:
    """Routes the card less its PHY on the board's part."""
    for name in ("artix.v", "artix.xdc"):
        shutil.copy(HDL / "synthesis" / name, flow.out)
    # The router cannot finish a design with shift registers in LUTs.
    resources = flow.resources("-nosrl", [CORE, CARD, "artix"])
    database = next(Path(flow.prefix).parent.rglob("chipdb-xc7a200t.bin"), None)
    if database is None:
        raise SynthesisError("Debian's nextpnr has no database for the XC7A200T")
    options = ["--device", ARTIX, "--chipdb", str(database), "-o", "xdc=artix.xdc"]
    # The default placer spreads a design of this size over wires more than twice as long.
    options += ["--placer", "static", "--router", "router2"]
    tool = "nextpnr-himbaechel-xilinx"
    return resources, [flow.route(tool, "artix", options, seed) for seed in seeds]


def synthesize(arguments: argparse.Namespace) -> int:
    """Prints the report, and returns the exit status."""
    out, lanes, seeds = arguments.out.resolve(), arguments.lanes, arguments.seed
    out.mkdir(parents=True, exist_ok=True)
    flow = Flow.find(arguments.artix, out)
    run([HDL / "board/verilog", "--out", out, "--lanes", str(lanes)], out, "verilog")
    resources, speeds = (on_artix if arguments.artix else on_ecp5)(flow, seeds)

    missed = [
        f"{clock} reaches {routed[clock]:.1f} MHz on seed {seed}, but needs {least}: see {out}"
        for seed, routed in zip(seeds, speeds, strict=True)
        for clock, least in MIN_MHZ.items()
        if routed[clock] < least
    ]
    if resources["LUTs"] > MAX_LUTS[lanes]:
        missed.append(f"the card takes {resources['LUTs']:g} LUTs, over {MAX_LUTS[lanes]}")
    for sentence in missed:
        print(f"error: {sentence}", file=sys.stderr)
    print(f"{f'Artix-7, lanes: {lanes}':20}" + "".join(f"{column:>12}" for column in COLUMNS))
    print(f"{'card, less its PHY':20}" + "".join(f"{resources[name]:12g}" for name in COLUMNS))
    part = f"Artix-7 {ARTIX}, the card" if arguments.artix else "ECP5 LFE5UM5G-85F-8, the core"
    print(f"\n{part}")
    for seed, routed in zip(seeds, speeds, strict=True):
        print(f"seed {seed}: {routed['clock']:.1f} MHz, the line {routed['line_clock']:.1f} MHz")
    print(f"line_fmax_mhz: {min(routed['line_clock'] for routed in speeds):.1f}")
    print(f"fmax_mhz: {min(routed['clock'] for routed in speeds):.1f}")
    return 1 if missed else 0


def main() -> int:
    """Reads the command line."""
    parser = argparse.ArgumentParser(
        prog="hdl/synthesize",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--seed", type=int, nargs="+", default=[1], help="the placer's seeds (default: 1)"
    )
    parser.add_argument("--lanes", type=int, choices=MAX_LUTS, default=4, help="(default: 4)")
    parser.add_argument(
        "--artix",
        action="store_true",
        help="route the card less its PHY on the board's Artix-7, not the core on an ECP5",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=HDL.parent / "target/synthesis",
        metavar="DIR",
        help="where the netlists and logs go (default: target/synthesis)",
    )
    try:
        return synthesize(parser.parse_args())
    except (SynthesisError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
