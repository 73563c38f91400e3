"""A model of the FPGA's PCIe block: configuration space and MSI here, other TLPs to the card."""

import random
import struct
from collections import deque

import cocotb
from cocotb.queue import Queue
from cocotb.triggers import Timer
from cocotbext.pcie.core import Endpoint
from cocotbext.pcie.core.caps import MsiCapability
from cocotbext.pcie.core.tlp import Tlp, TlpType


class HardBlock(Endpoint):
    """It stalls the card at random, and lets completions of different reads overtake each other."""

    def __init__(self, dut, constants):
        super().__init__()
        self.dut = dut
        self.vendor_id, self.device_id = constants["PCI_VENDOR"], constants["PCI_DEVICE"]
        self.class_code = constants["PCI_CLASS"]
        self.configure_bar(0, constants["REGISTER_SPACE"])
        self.msi = MsiCapability()
        self.register_capability(self.msi)

        self.random = random.Random(4)
        self.requests = []  # every read and write that the card has sent
        self.overtaken = 0
        self.stalls = True
        self.waiting, self.beats, self.received, self.outgoing = [], deque(), b"", Queue()
        dut.down_valid.value = dut.up_ready.value = dut.msi_ready.value = 0
        self.show_configuration()
        cocotb.start_soon(self.clock(Timer(10**12 // constants["CLOCK_HZ"] // 2, "ps")))
        cocotb.start_soon(self.forward())

    async def handle_tlp(self, tlp):
        if tlp.fmt_type in (TlpType.CFG_READ_0, TlpType.CFG_WRITE_0):
            await super().handle_tlp(tlp)
            self.show_configuration()
        else:
            tlp.release_fc()
            self.waiting.append(tlp)

    def show_configuration(self):
        self.dut.requester_id.value = int(self.pcie_id)
        self.dut.bus_master.value = self.bus_master_enable
        self.dut.msi_enabled.value = self.msi.msi_enable

    async def clock(self, half_period):
        """Drives inputs as the clock falls, and samples outputs just before it rises."""
        dut = self.dut
        while True:
            if not self.beats and self.waiting and self.happens(0.2):
                self.beats.extend(beats(self.next_tlp()))
            up_ready, msi_ready = self.happens(0.7), self.happens(0.1)
            dut.clock.value, dut.down_valid.value = 0, bool(self.beats)
            dut.up_ready.value, dut.msi_ready.value = up_ready, msi_ready
            if self.beats:
                dut.down_dat.value, dut.down_be.value = self.beats[0]
                dut.down_last.value = len(self.beats) == 1
            await half_period
            if self.beats and dut.down_ready.value:
                self.beats.popleft()
            if up_ready and dut.up_valid.value:
                self.take_beat()
            if msi_ready and dut.msi_valid.value:
                self.outgoing.put_nowait(None)
            dut.clock.value = 1
            await half_period

    def happens(self, chance):
        return not self.stalls or self.random.random() < chance

    def next_tlp(self):
        first, second = self.waiting[0], self.waiting[:2][-1]
        if first.is_completion() and second.is_completion() and first.tag != second.tag:
            self.overtaken += 1
            return self.waiting.pop(1)
        return self.waiting.pop(0)

    def take_beat(self):
        data, enables = int(self.dut.up_dat.value), int(self.dut.up_be.value)
        self.received += struct.pack(">II", data & 0xFFFF_FFFF, data >> 32)[: enables.bit_count()]
        if self.dut.up_last.value:
            tlp, self.received = Tlp.unpack(self.received), b""
            if not tlp.is_completion():
                self.check(tlp)
                self.requests.append(tlp)
            self.outgoing.put_nowait(tlp)

    def check(self, request):
        size = 4 * request.length
        assert request.requester_id == self.pcie_id
        assert size <= 128, "more than every link allows"
        assert request.address % 4096 + size <= 4096, "across 4 KiB"
        assert len(request.data) == (size if request.has_data() else 0)
        assert (request.get_header_size() == 16) == (request.address >= 2**32)

    async def forward(self):
        while True:
            tlp = await self.outgoing.get()
            await (self.msi.issue_msi_interrupt() if tlp is None else self.send(tlp))


def beats(tlp):
    """A TLP as the 64-bit interface carries it: big-endian dwords, the first one lowest."""
    dwords = [dword for (dword,) in struct.iter_unpack(">I", tlp.pack())]
    for low, high in zip(dwords[::2], [*dwords[1::2], None], strict=False):
        yield (low, 0x0F) if high is None else (high << 32 | low, 0xFF)
