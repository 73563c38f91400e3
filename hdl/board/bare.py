"""Writes the card less its PHY as Verilog, for simulation and for counting resources."""

import argparse
from pathlib import Path

from litepcie.common import get_bar_mask, msi_layout, phy_layout
from litex.gen import LiteXContext, LiteXModule
from litex.gen.fhdl.verilog import convert
from litex.soc.interconnect import stream
from migen import ClockDomain, Signal

from card import Card
from core import Core

TOP = "framelock_card"


class BarePhy:
    """The signals of LitePCIe's 7-series PHY, with nothing behind them."""

    def __init__(self, core: Core) -> None:
        self.data_width = 8 * core.constants["WORD"]
        self.bar0_mask = get_bar_mask(core.constants["REGISTER_SPACE"])
        self.id = Signal(16)
        self.source = stream.Endpoint(phy_layout(self.data_width))
        self.sink = stream.Endpoint(phy_layout(self.data_width))
        self.msi = stream.Endpoint(msi_layout())


class BareCard(LiteXModule):
    """The card with the PHY's signals as its ports: TLPs come `down` from the host, and go `up`."""

    def __init__(self, core: Core) -> None:
        self.cd_sys, self.cd_line = ClockDomain("sys"), ClockDomain("line", reset_less=True)
        phy, bus_master, msi_enabled = BarePhy(core), Signal(), Signal()
        self.card = Card(core, phy, bus_master, msi_enabled)
        self.ports = {
            "clock": self.cd_sys.clk,
            "reset": self.cd_sys.rst,
            "requester_id": phy.id,
            "bus_master": bus_master,
            "msi_enabled": msi_enabled,
            "msi_valid": phy.msi.valid,
            "msi_ready": phy.msi.ready,
            "line_clock": self.cd_line.clk,
            "line_i": self.card.line_i,
            "line_q": self.card.line_q,
        }
        for side, tlps in (("down", phy.source), ("up", phy.sink)):
            for part in ("valid", "ready", "last", "dat", "be"):
                self.ports[f"{side}_{part}"] = getattr(tlps, part)
        for name, signal in self.ports.items():
            signal.name_override = name


def write(core: Core, folder: Path) -> list[Path]:
    """Writes the core and the card around it, and returns both files."""
    files = [core.write(folder), folder / f"{TOP}.v"]
    LiteXContext.top = card = BareCard(core)
    files[1].write_text(convert(card, set(card.ports.values()), TOP).main_source)
    return files


def main() -> None:
    example = "example: hdl/board/verilog --out target/card"
    parser = argparse.ArgumentParser("hdl/board/verilog", description=__doc__, epilog=example)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--lanes", type=int, choices=(1, 2, 4, 8), help="default: the board's 4")
    arguments = parser.parse_args()
    for path in write(Core.build(arguments.lanes), arguments.out):
        print(path)


if __name__ == "__main__":
    main()
