"""A root complex with the card in it, and as much of a driver as the tests need."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path

from cocotb.triggers import Event, Timer
from cocotbext.axi import MemoryRegion
from cocotbext.pcie.core import Device, RootComplex

from core import Core
from hard_block import HardBlock
from recording import FRAME_LEN, INTERLEAVE

CORE = Core(**json.loads(Path("core.json").read_text()))
ABI = CORE.constants

# The smallest ring, so that both wrap, and the card runs out of credit.
RING = ABI["PAGE"]


@dataclass
class Record:
    bit_offset: int
    corrections: list[int]
    frame: bytes


def unpack(fields, word):
    return {name: word >> shift & (1 << width) - 1 for name, (shift, width) in fields.items()}


class Host:
    @classmethod
    async def boot(cls, dut, base, ring=RING):
        """Resets and enumerates the card, with the memory for its rings at `base`."""
        logging.getLogger("cocotb.pcie").setLevel(logging.ERROR)
        host = cls()
        host.block, root = HardBlock(dut, ABI), RootComplex()
        root.split_on_all_rcb = True
        device = Device(host.block)
        device.upstream_port.max_link_speed, device.upstream_port.max_link_width = 2, 2
        root.make_port().connect(device)
        host.ring, host.places = ring, {"REPORT": 0, "INPUT": ring, "OUTPUT": 2 * ring}
        host.base, host.memory = base, MemoryRegion(len(host.places) * ring)
        root.mem_address_space.register_region(host.memory, base)
        for level in (1, 0):
            dut.reset.value = level
            await Timer(100, "ns")

        await root.enumerate()
        host.device = root.find_device(host.block.pcie_id)
        await host.device.enable_device()
        await host.device.set_master()
        assert await host.device.alloc_irq_vectors(1, 1) == 1
        host.interrupt = Event()
        host.device.request_irq(0, host.on_interrupt)
        return host

    async def on_interrupt(self):
        self.interrupt.set()

    async def read(self, name):
        return await self.device.bar_window[0].read_dword(CORE.registers[name]["offset"])

    async def write(self, name, value=0, **fields):
        register = CORE.registers[name]
        value |= sum(part << register["fields"][field][0] for field, part in fields.items())
        await self.device.bar_window[0].write_dword(register["offset"], value)

    async def start(self, source=0, input_address=None, interval=200, viterbi=False):
        self.memory[: self.ring] = bytes(self.ring)
        self.sent, self.output = 0, b""
        addresses = {name: self.base + offset for name, offset in self.places.items()}
        addresses["INPUT"] = input_address or addresses["INPUT"]
        for name, address in addresses.items():
            await self.write(f"{name}_LOW", address % 2**32)
            await self.write(f"{name}_HIGH", address >> 32)
        for name in ("INPUT_MASK", "OUTPUT_MASK"):
            await self.write(name, self.ring - 1)
        await self.write("MODE", SOURCE=source)
        await self.write("CODING", INTERLEAVE=INTERLEAVE, RANDOMIZED=1, PARITY=1)
        await self.write("OPTIONS", VITERBI=viterbi)
        await self.write("CONVOLUTION", G2_INVERTED=1, GAIN=16)
        await self.write("REPORT_INTERVAL", CYCLES=interval)
        await self.write("INPUT_HEAD", 0)
        await self.write("OUTPUT_LIMIT", self.ring)
        await self.write("CONTROL", RUN=1)

    async def stop(self):
        await self.write("CONTROL", RUN=0)
        while await self.is_busy():
            pass

    async def is_busy(self):
        return unpack(CORE.registers["STATUS"]["fields"], await self.read("STATUS"))["BUSY"]

    async def send(self, data, taken):
        """Puts more of `data` in the input ring, of which the card has `taken` so many bytes."""
        end = min(len(data), taken + self.ring)
        for at in range(self.sent, end):
            self.memory[self.places["INPUT"] + at % self.ring] = data[at]
        self.sent = end
        await self.write("INPUT_HEAD", end)

    async def next_report(self):
        """Sleeps until an MSI comes, and empties the output ring. Nothing here polls."""
        await self.interrupt.wait()
        self.interrupt.clear()
        # A read's answer comes after the report, which the interrupt may have overtaken.
        await self.read("STATUS")
        report = unpack(CORE.report, int.from_bytes(self.memory[: ABI["WORD"]], "little"))
        fresh = range(len(self.output), report["OUTPUT_WORDS"] * ABI["WORD"])
        self.output += bytes(self.memory[self.places["OUTPUT"] + at % self.ring] for at in fresh)
        await self.write("OUTPUT_LIMIT", len(self.output) + self.ring)
        return report

    async def finish(self, data=b""):
        """Sends `data` as the rest of the run, and returns the run's records."""
        report = {"INPUT_BYTES": 0, "DONE": 0}
        while not report["DONE"]:
            await self.send(data, report["INPUT_BYTES"])
            await self.write("CONTROL", RUN=1, END=self.sent == len(data))
            report = await self.next_report()
            assert not report["FAULT"]
        self.cycles = await self.read("CYCLES_LOW")
        await self.stop()
        return list(self.records())

    def records(self):
        word, header = ABI["WORD"], ABI["FRAME_HEADER_LEN"]
        for at in range(0, len(self.output), header + FRAME_LEN + -FRAME_LEN % word):
            record = self.output[at : at + header + FRAME_LEN]
            offset = unpack(CORE.frame, int.from_bytes(record[:word], "little"))["BIT_OFFSET"]
            yield Record(offset, list(record[word : word + INTERLEAVE]), record[header:])
