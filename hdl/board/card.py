"""The core joined to LitePCIe: the whole card but for its PHY and its pins.

                             ┌─► Wishbone ─► registers ─┐
                             ├─► completions ─► reorder ┤
    PHY ⇄ buffers ⇄ endpoint ┼── read port ◄─ gate ◄────┼─ core ◄─ line
     ▲                       └── write port ◄─ gate ◄───┤
     └─────────────────────── MSI ◄─────────────────────┘

All of it runs on the PCIe block's user clock, `sys`, but for the line's first flip-flops.
"""

from typing import Any

from litepcie.common import phy_layout
from litepcie.core import LitePCIeEndpoint
from litepcie.frontend.wishbone import LitePCIeWishboneMaster
from litex.gen import LiteXModule
from litex.soc.interconnect import stream
from migen import Cat, ClockSignal, If, Instance, Signal

from core import MODULE, Core
from reorder import Reorder

# As many as the core asks for. They keep four lanes fed through a round trip of about 4 µs.
PENDING_READS = 16

# Clocks from a register's address to its value.
REGISTER_LATENCY = 2

# Clocks that the core needs in reset.
RESET_CLOCKS = 8


class Link(LiteXModule):
    """A PHY as the endpoint sees it, with every path to the hard block cut by a register."""

    def __init__(self, phy: Any) -> None:
        self.data_width, self.bar0_mask, self.id = phy.data_width, phy.bar0_mask, phy.id
        self.down = stream.Buffer(phy_layout(phy.data_width), pipe_ready=True)
        self.up = stream.Buffer(phy_layout(phy.data_width), pipe_ready=True)
        self.source, self.sink = self.down.source, self.up.sink
        self.comb += [phy.source.connect(self.down.sink), self.up.source.connect(phy.sink)]


class Gate(LiteXModule):
    """Lets a request start only while `allowed`. One that has started always ends."""

    def __init__(self, request: stream.Endpoint, allowed: Signal) -> None:
        self.valid, self.ready, self.started = Signal(), Signal(), Signal()
        is_open = allowed | self.started
        self.comb += [
            request.valid.eq(self.valid & is_open),
            self.ready.eq(request.ready & is_open),
        ]
        self.sync += If(request.valid, self.started.eq(~(request.ready & request.last)))


class Card(LiteXModule):
    """The card behind `phy`. The two flags come from its configuration space."""

    def __init__(self, core: Core, phy: Any, bus_master: Signal, msi_enabled: Signal) -> None:
        self.line_i, self.line_q = Signal(), Signal()
        self.ports: dict[str, Any] = {"i_clock": ClockSignal()}
        self.dma_allowed = Signal()

        self.link = Link(phy)
        self.endpoint = LitePCIeEndpoint(self.link, address_width=64)
        self.join_registers()
        reads_idle = self.join_reads(core.constants["BURST"])
        writes_idle = self.join_writes()
        self.join_reset(bus_master, reads_idle & writes_idle)
        self.join_interrupt(phy.msi, bus_master & msi_enabled)
        self.join_line()
        self.specials += Instance(MODULE, **self.ports)

    def join_registers(self) -> None:
        self.bar = LitePCIeWishboneMaster(self.endpoint)
        bus, age = self.bar.wishbone, Signal(max=REGISTER_LATENCY + 1)
        self.sync += If(bus.stb & ~bus.ack, age.eq(age + 1)).Else(age.eq(0))
        self.comb += bus.ack.eq(age == REGISTER_LATENCY)

        address, write = Signal(12), Signal()
        self.comb += [address[2:].eq(bus.adr), write.eq(bus.ack & bus.we)]
        self.ports.update(
            i_register_address=address,
            i_register_write=write,
            i_register_write_data=bus.dat_w,
            o_register_read_data=bus.dat_r,
        )

    def join_reads(self, burst: int) -> Signal:
        """Returns a signal that is high while no read is under way."""
        # A port that claims to write only is spared LitePCIe's own tags and buffers. The first
        # such port gets every completion.
        port = self.endpoint.crossbar.get_master_port(write_only=True)
        request = port.source
        self.read_gate = gate = Gate(request, self.dma_allowed)
        self.reorder = reorder = Reorder(port.sink, PENDING_READS, burst)
        self.comb += [
            request.req_id.eq(self.link.id),
            request.first.eq(1),
            request.last.eq(1),
            request.len.eq(burst // 4),
            request.tag.eq(reorder.tag),
            reorder.asked.eq(request.valid & request.ready),
        ]
        self.ports.update(
            o_read_valid=gate.valid,
            i_read_ready=gate.ready,
            o_read_address=request.adr,
            i_completion_valid=reorder.valid,
            i_completion_data=reorder.data,
            i_completion_error=reorder.error,
        )
        return reorder.idle & ~gate.started

    def join_writes(self) -> Signal:
        """Returns a signal that is high while no write is under way."""
        port = self.endpoint.crossbar.get_master_port(write_only=True)
        request = port.source
        self.write_gate = gate = Gate(request, self.dma_allowed)
        self.comb += [
            request.channel.eq(port.channel),
            request.req_id.eq(self.link.id),
            request.we.eq(1),
        ]
        self.ports.update(
            o_write_valid=gate.valid,
            i_write_ready=gate.ready,
            o_write_address=request.adr,
            o_write_length=request.len,
            o_write_first=request.first,
            o_write_last=request.last,
            o_write_data=request.dat,
        )
        return ~gate.started

    def join_reset(self, bus_master: Signal, idle: Signal) -> None:
        """Resets the core when the host takes bus mastering away, once its bursts have ended.

        That is all that the kernel can be relied on to do for a killed process: the hard block
        has no function-level reset, and does not itself hold requests back.
        """
        was_master, stopping = Signal(), Signal()
        resets = Signal(RESET_CLOCKS, reset=2**RESET_CLOCKS - 1)
        self.sync += [
            was_master.eq(bus_master),
            resets.eq(resets >> 1),
            If(stopping & idle, stopping.eq(0), resets.eq(resets.reset)),
            If(was_master & ~bus_master, stopping.eq(1)),
        ]
        self.comb += self.dma_allowed.eq(was_master & ~stopping & ~resets[0])
        self.ports.update(i_reset=resets[0])

    def join_interrupt(self, msi: stream.Endpoint, allowed: Signal) -> None:
        """Pulses that come while a message waits share the next one."""
        pulse, due = Signal(), Signal()
        self.sync += [
            If(msi.valid, msi.valid.eq(~msi.ready & allowed)).Elif(due, msi.valid.eq(allowed)),
            due.eq(pulse | (due & msi.valid)),
        ]
        self.ports.update(o_interrupt=pulse)

    def join_line(self) -> None:
        i, q = Signal(reset_less=True), Signal(reset_less=True)
        self.sync.line += Cat(i, q).eq(Cat(self.line_i, self.line_q))
        self.ports.update(i_line_clock=ClockSignal("line"), i_line_valid=1, i_line_i=i, i_line_q=q)
