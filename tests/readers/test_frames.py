"""spacepackets writes TM and USLP frames for framelock to decode, and reads the result."""

import json
import os
import random
import subprocess
import tempfile
import unittest
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

import fastcrc
from spacepackets.ccsds import tm_frame as tm
from spacepackets.ccsds.spacepacket import (
    PacketId,
    PacketType,
    SpacePacketHeader,
    parse_space_packets,
)
from spacepackets.uslp import frame as uslp
from spacepackets.uslp.header import PrimaryHeader, SourceOrDestField

MARKER = bytes.fromhex("1ACFFC1D")
CLCW = bytes.fromhex("0104002A")
LENGTH = 500
IDLE_APID = 0x7FF
Rule = uslp.TfdzConstructionRules
Protocol = uslp.UslpProtocolIdentifier


def packet(apid: int, count: int, length: int) -> bytes:
    header = SpacePacketHeader(PacketType.TM, apid, count, data_len=length - 7)
    return bytes(header.pack()) + random.Random(apid << 16 | count).randbytes(length - 6)


def packets(apid: int) -> list[bytes]:
    """Enough to take an 8-bit frame counter through its wrap."""
    lengths = random.Random(apid)
    return [packet(apid, count, lengths.randrange(7, 1200)) for count in range(250)]


def zones(sent: list[bytes], length: int) -> Iterator[tuple[int | None, bytes]]:
    """Each packet zone, after the place in it where the first packet starts."""
    sent = [*sent, packet(IDLE_APID, 0, 2 * length - sum(map(len, sent)) % length)]
    stream = b"".join(sent)
    starts = list(accumulate(map(len, sent), initial=0))
    for at in range(0, len(stream), length):
        first = next((start - at for start in starts if at <= start < at + length), None)
        yield first, stream[at : at + length]


class Frames(unittest.TestCase):
    def decode(self, frames: list[bytes]) -> dict[str, Any]:
        """Decodes with no flag that describes the link, and gives the summary."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.out = folder / "out"
        (folder / "in").write_bytes(b"".join(MARKER + frame for frame in frames))
        call = [os.environ["FRAMELOCK"], "decode", "in", "--out", "out", "--frames"]
        subprocess.run(call, cwd=folder, check=True, capture_output=True)
        summary: dict[str, Any] = json.loads((self.out / "summary.json").read_text())
        return summary

    def check_packets(self, apid: int, sent: list[bytes]) -> None:
        written = (self.out / f"packets/apid-{apid:04}.pkts").read_bytes()
        read = parse_space_packets(written, [PacketId(PacketType.TM, False, apid)])
        self.assertEqual(([bytes(one) for one in read.tm_list], read.skipped_ranges), (sent, []))

    def check_channels(self, summary: dict[str, Any], channel: Callable[[bytes], int]) -> None:
        """`channel` has spacepackets read a frame, which also checks its CRC."""
        written = (self.out / "frames.bin").read_bytes()
        frames = [written[at : at + LENGTH] for at in range(0, len(written), LENGTH)]
        ours = {int(number): counts["frames"] for number, counts in summary["channels"].items()}
        self.assertEqual(ours, Counter(map(channel, frames)))

    def tm_frames(self, sent: list[bytes], secondary: int, ocf: bool, crc: bool) -> list[bytes]:
        """Packets on channel 2, with private data on channel 3 and idle frames on 7 among them."""
        room = LENGTH - 6 - secondary - 4 * ocf - 2 * crc
        frames: list[bytes] = []
        counters: Counter[int] = Counter()

        def add(channel: int, pointer: int, data: bytes) -> None:
            status = tm.TransferFrameDataFieldStatus(secondary > 0, channel == 3, False, 3, pointer)
            counts = len(frames) % 256, counters[channel] % 256
            counters[channel] += 1
            ids = tm.MasterChannelId(0, 1001)
            header = tm.TmFramePrimaryHeader(ids, channel, ocf, *counts, status)
            extra = tm.TransferFrameSecondaryHeader(0, secondary - 1, b"s" * (secondary - 1))
            control = CLCW if ocf else None
            frame = tm.TmTransferFrame(LENGTH - 2 * crc, header, extra, data, control, None).pack()
            frames.append(frame + fastcrc.crc16.ibm_3740(frame).to_bytes(2, "big") * crc)

        self.private = b""
        for index, (first, zone) in enumerate(zones(sent, room)):
            add(2, 0x7FF if first is None else first, zone)
            if index % 5 == 4:
                add(7, 0x7FE, b"\x55" * room)
                self.private += random.Random(index).randbytes(room)
                add(3, 0, self.private[-room:])
        return frames

    def test_tm_with_each_of_its_optional_fields(self) -> None:
        sent = packets(100)
        for secondary, ocf, crc in [(0, False, False), (0, True, True), (9, True, False)]:
            with self.subTest(secondary=secondary, ocf=ocf, crc=crc):
                summary = self.decode(self.tm_frames(sent, secondary, ocf, crc))
                self.assertEqual((summary["link"], summary["verdict"]), ("spacecraft-1001", "good"))
                self.check_packets(100, sent)
                private = (self.out / "channels/vc03-private.bin").read_bytes()
                self.assertEqual(private, self.private)

                def channel(frame: bytes, crc: bool = crc) -> int:
                    return tm.TmTransferFrame.unpack(frame, LENGTH, crc).primary_header.vc_id

                self.check_channels(summary, channel)

    def test_a_tm_frame_that_spacepackets_refuses_is_counted_and_not_delivered(self) -> None:
        sent = packets(100)
        frames = self.tm_frames(sent, 0, ocf=True, crc=True)
        frames[70] = frames[70][:200] + bytes([frames[70][200] ^ 1]) + frames[70][201:]
        with self.assertRaises(tm.InvalidCrcCcitt16Error):
            tm.TmTransferFrame.unpack(frames[70], LENGTH, True)
        summary = self.decode(frames)
        self.assertEqual(summary["frames"]["crc_failed"], 1)
        self.assertEqual(
            (self.out / "frames.bin").read_bytes(), b"".join(frames[:70] + frames[71:])
        )
        written = (self.out / "packets/apid-0100.pkts").read_bytes()
        kept = [one for one in sent if one in written]
        self.check_packets(100, kept)
        self.assertEqual(summary["apids"]["100"]["missing"], len(sent) - len(kept))

    def uslp_frames(self, width: int, insert: int, ocf: bool) -> list[bytes]:
        """On channel 40: packets on MAPs 0 and 5 in turn. On 41: whole packets. On 42: octets."""
        room = LENGTH - 7 - width - insert - 4 * ocf - 2
        frames: list[bytes] = []
        counters: Counter[int] = Counter()

        def add(channel: int, map_id: int, field: uslp.TransferFrameDataField) -> None:
            header = PrimaryHeader(0xABCD, SourceOrDestField.SOURCE, channel, map_id, LENGTH - 1)
            header.op_ctrl_flag, header.vcf_count_len = ocf, width
            header.vcf_count = (counters[channel] - 100) % 256**width
            counters[channel] += 1
            zone = random.Random(len(frames)).randbytes(insert)
            frame = uslp.TransferFrame(header, field, zone, CLCW if ocf else None)
            frames.append(bytes(frame.pack()))

        def field(rule: Rule, data: bytes, pointer: int | None = None) -> Any:
            protocol = Protocol.SPACE_PACKETS_ENCAPSULATION_PACKETS
            if rule == Rule.VpOctetStream:
                protocol = Protocol.USER_DEFINED_OCTET_STREAM
            return uslp.TransferFrameDataField(rule, protocol, data, pointer)

        maps = {0: list(zones(packets(100), room - 3)), 5: list(zones(packets(105), room - 3))}
        for index in range(max(map(len, maps.values()))):
            for map_id, all_zones in maps.items():
                for first, zone in all_zones[index : index + 1]:
                    pointer = 0xFFFF if first is None else first
                    add(40, map_id, field(Rule.FpPacketSpanningMultipleFrames, zone, pointer))
        self.whole = [packet(107, count, room - 1) for count in range(20)]
        for one in self.whole:
            add(41, 0, field(Rule.VpNoSegmentation, one))
            add(42, 0, field(Rule.VpOctetStream, one[::-1]))
        return frames

    def test_uslp_with_each_width_of_counter(self) -> None:
        for width, insert, ocf in [(0, 0, False), (1, 0, True), (2, 6, False), (7, 3, True)]:
            with self.subTest(width=width, insert=insert, ocf=ocf):
                summary = self.decode(self.uslp_frames(width, insert, ocf))
                self.assertEqual(
                    (summary["link"], summary["verdict"]), ("spacecraft-43981", "good")
                )
                for apid, sent in [(100, packets(100)), (105, packets(105)), (107, self.whole)]:
                    self.check_packets(apid, sent)
                (octets,) = (self.out / "channels").iterdir()
                self.assertEqual(octets.read_bytes(), b"".join(one[::-1] for one in self.whole))

                def channel(frame: bytes, width: int = width, insert: int = insert) -> int:
                    is_fixed = frame[7 + width + insert] >> 5 < Rule.VpOctetStream
                    kind = uslp.FrameType.FIXED if is_fixed else uslp.FrameType.VARIABLE
                    layout = uslp.FixedFrameProperties(LENGTH, insert > 0, True, insert)
                    return uslp.TransferFrame.unpack(frame, kind, layout).header.vcid

                self.check_channels(summary, channel)
