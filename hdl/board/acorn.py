"""Writes the Vivado project of the card, for an Acorn CLE-215, a NiteFury or a LiteFury."""

import argparse
import shlex
from pathlib import Path

from litepcie.phy.s7pciephy import S7PCIEPHY
from litex.build.generic_platform import IOStandard, Misc, Pins, Subsignal
from litex.gen import LiteXContext, LiteXModule
from litex_boards.platforms.sqrl_acorn import Platform
from migen import ClockDomain, ClockSignal, Instance, ResetSignal, Signal

from card import Card
from core import CHECKOUT, Core

NAME = "framelock"

# Each board's name in LiteX. They share their pins, and differ in the FPGA. A NiteFury has the
# CLE-215's speed grade, -2.
BOARDS = {
    "cle-215": "cle-215",
    "cle-215+": "cle-215+",
    "nitefury": "cle-215",
    "cle-101": "cle-101",
    "litefury": "cle-101",
}

# Three of the four LVDS pairs on the 20-pin connector, as the FPGA's P and N balls.
LINE_PAIRS = {"clock": ("V9", "V8"), "i": ("W9", "Y9"), "q": ("Y8", "Y7")}

# Lanes 0 and 1 of the four, as balls. Two lanes at 5 GT/s make the hard block's user interface
# 64 bits at 125 MHz, which is the core's own: no crossing, and no change of width.
PCIE_PINS = {
    "clk_p": "F6",
    "clk_n": "E6",
    "rx_p": "B10 B8",
    "rx_n": "A10 A8",
    "tx_p": "B6 B4",
    "tx_n": "A6 A4",
}


def extension() -> list[tuple[object, ...]]:
    reset = Subsignal("rst_n", Pins("J1"), IOStandard("LVCMOS33"), Misc("PULLUP=TRUE"))
    lanes = [Subsignal(name, Pins(balls)) for name, balls in PCIE_PINS.items()]
    lvds = (IOStandard("LVDS_25"), Misc("DIFF_TERM=TRUE"))
    line = [
        (f"line_{name}", 0, Subsignal("p", Pins(p)), Subsignal("n", Pins(n)), *lvds)
        for name, (p, n) in LINE_PAIRS.items()
    ]
    return [("pcie_x2", 0, reset, *lanes), *line]


def identity(core: Core) -> dict[str, object]:
    """What the hard block shows in configuration space."""
    constants = core.constants
    vendor, device = f"{constants['PCI_VENDOR']:04X}", f"{constants['PCI_DEVICE']:04X}"
    base, sub, interface = constants["PCI_CLASS"].to_bytes(3, "big").hex(" ").split()
    return {
        "Vendor_ID": vendor,
        "Device_ID": device,
        "Subsystem_Vendor_ID": vendor,
        "Subsystem_ID": device,
        "Class_Code_Base": base,
        "Class_Code_Sub": sub,
        "Class_Code_Interface": interface,
        "Bar0_Scale": "Kilobytes",
        "Bar0_Size": constants["REGISTER_SPACE"] // 1024,
    }


class Acorn(LiteXModule):
    """The whole design."""

    def __init__(self, core: Core, platform: Platform) -> None:
        self.cd_sys, self.cd_line = ClockDomain("sys"), ClockDomain("line", reset_less=True)
        self.phy = phy = S7PCIEPHY(
            platform,
            platform.request("pcie_x2"),
            data_width=8 * core.constants["WORD"],
            bar0_size=core.constants["REGISTER_SPACE"],
            cd="pcie",
        )
        phy.update_config(identity(core))
        self.comb += [
            platform.request("pcie_clkreq_n").eq(0),
            self.cd_sys.clk.eq(ClockSignal("pcie")),
            self.cd_sys.rst.eq(ResetSignal("pcie")),
        ]
        bus_master = phy._bus_master_enable.status
        self.card = Card(core, phy, bus_master, phy._msi_enable.status)

        clock = Signal(name_override="line_clock_unbuffered")
        for name, signal in (("clock", clock), ("i", self.card.line_i), ("q", self.card.line_q)):
            pair = platform.request(f"line_{name}")
            self.specials += Instance("IBUFDS", i_I=pair.p, i_IB=pair.n, o_O=signal)
        self.specials += Instance("BUFG", i_I=clock, o_O=self.cd_line.clk)

        line_ticks = Signal(26, reset_less=True)
        self.sync.line += line_ticks.eq(line_ticks + 1)
        lights = (phy._link_status.fields.status, bus_master, line_ticks[-1], 0)
        for number, lit in enumerate(lights):
            self.comb += platform.request("user_led", number).eq(lit == 0)

        # timing.tcl finds these nets by name.
        for net in (clock, self.cd_sys.clk, phy.cd_clk125.clk, phy.cd_clk250.clk):
            net.attr.add("keep")


def write(core: Core, folder: Path, board: str, line_mhz: float) -> None:
    """Writes a project that names no path outside its folder."""
    folder = folder.resolve()
    LiteXContext.platform = platform = Platform(variant=BOARDS[board])
    platform.add_extension(extension())
    platform.add_source(str(core.write(folder)))
    for script in ("timing.tcl", "bitstream.tcl"):
        (folder / script).write_text(Path(__file__).with_name(script).read_text())

    toolchain = platform.toolchain
    toolchain.pre_optimize_commands += [
        f"set line_period {1000 / line_mhz:.3f}",
        "source timing.tcl",
    ]
    toolchain.bitstream_commands = ["source bitstream.tcl"]
    # Of LiteX's flash images, only the first is not for multiboot.
    del toolchain.additional_commands[1:]

    LiteXContext.top = design = Acorn(core, platform)
    platform.build(design, build_dir=str(folder), build_name=NAME, run=False)
    project = folder / f"{NAME}.tcl"
    project.write_text(project.read_text().replace(f"{folder}/", ""))


def megahertz(text: str) -> float:
    if not 0.001 <= float(text) <= 200:
        raise argparse.ArgumentTypeError(f"{text} is not from 0.001 to 200")
    return float(text)


def main() -> None:
    example = "example: hdl/board/project --board litefury --line-mhz 150 --out litefury"
    parser = argparse.ArgumentParser("hdl/board/project", description=__doc__, epilog=example)
    parser.add_argument("--board", choices=BOARDS, default="cle-215", help="default: cle-215")
    parser.add_argument(
        "--line-mhz",
        type=megahertz,
        default=75,
        metavar="MHZ",
        help="the fastest line clock to close timing for; default: 75",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=CHECKOUT / "target/board/project",
        metavar="DIR",
        help="default: target/board/project",
    )
    arguments = parser.parse_args()
    write(Core.build(), arguments.out, arguments.board, arguments.line_mhz)
    print("wrote the project; to make framelock.bit and framelock.bin:")
    print(f"  cd {shlex.quote(str(arguments.out))} && vivado -mode batch -source {NAME}.tcl")


if __name__ == "__main__":
    main()
