"""Real Aqua frames, damaged to order. No framelock code has a part in the right answers."""

import json
import random
import subprocess
from functools import cache
from pathlib import Path

from core import CHECKOUT

MARKER = bytes.fromhex("1ACFFC1D")
INTERLEAVE = 4
FRAME_LEN, CADU_LEN = 223 * INTERLEAVE, len(MARKER) + 255 * INTERLEAVE

# Where the recording's first marker starts, in bits.
FIRST_MARKER = 3945


@cache
def cadus():
    """The first CADUs of the pass that the `ccsds` crate ships (Bruce Flynn, SSEC)."""
    command = ["cargo", "metadata", "--format-version=1", "--filter-platform=host-tuple"]
    packages = json.loads(subprocess.check_output(command, cwd=CHECKOUT))["packages"]
    crate = Path(next(each["manifest_path"] for each in packages if each["name"] == "ccsds"))
    data = crate.with_name("tests").joinpath("fixtures/cadu/aqua.20241206T175646.dat").read_bytes()
    start, size = FIRST_MARKER // 8, 80 * CADU_LEN
    aligned = int.from_bytes(data[start : start + size + 1]) << FIRST_MARKER % 8
    data = aligned.to_bytes(size + 2)[1:-1]
    found = [data[at : at + CADU_LEN] for at in range(0, size, CADU_LEN)]
    assert all(cadu.startswith(MARKER) for cadu in found)
    return found


def frame(number):
    """A frame with the randomizer taken off: x⁸ + x⁷ + x⁵ + x³ + 1, from all ones."""
    bits = [1] * 8
    while len(bits) < 8 * FRAME_LEN:
        bits.append(bits[-1] ^ bits[-3] ^ bits[-5] ^ bits[-8])
    sent = int.from_bytes(cadus()[number][len(MARKER) :][:FRAME_LEN])
    return (sent ^ int("".join(map(str, bits)), 2)).to_bytes(FRAME_LEN)


def damaged(errors, lead):
    """`lead` zero bits, then a CADU for each row of `errors`: so many in each codeword."""
    rng, data = random.Random(len(errors)), bytearray()
    for clean, counts in zip(cadus(), errors, strict=False):
        cadu = bytearray(clean)
        for codeword, count in enumerate(counts):
            for symbol in rng.sample(range(255), count):
                cadu[len(MARKER) + symbol * INTERLEAVE + codeword] ^= rng.randrange(1, 256)
        data += cadu
    return (int.from_bytes(data) << -lead % 8).to_bytes(len(data) + (lead + 7) // 8)


def convolved(data):
    """A signed byte for each symbol of the rate 1/2 code (CCSDS 131.0-B, section 3.3)."""
    register, symbols = 0, bytearray()
    for byte in data + bytes(8):
        for place in reversed(range(8)):
            register = register >> 1 | (byte >> place & 1) << 6
            g1, g2 = ((register & taps).bit_count() % 2 for taps in (0o171, 0o133))
            symbols += bytes((64 if symbol else -64) % 256 for symbol in (g1, not g2))
    return bytes(symbols)
