"""The card less its PHY, under cocotbext-pcie's root complex."""

import cocotb
from cocotb.triggers import Timer
from cocotbext.pcie.core.tlp import TlpType

import recording
from host import ABI, CORE, RING, Host

HIGH, LOW = 0x1234_5678_9000, 0x9876_5000
UNMAPPED = 0x77_0000_0000
WORST = [16, 16, 16, 16]
LEAD = 43

test = cocotb.test(timeout_time=1, timeout_unit="ms")


def check(records, errors):
    assert len(records) == len(errors)
    for number, (record, counts) in enumerate(zip(records, errors, strict=True)):
        assert record.bit_offset - records[0].bit_offset == number * 8 * recording.CADU_LEN
        assert record.corrections == [n if n <= 16 else ABI["FRAME_FAILED"] for n in counts]
        assert max(counts) > 16 or record.frame == recording.frame(number)


async def decode(host, errors):
    await host.start()
    records = await host.finish(recording.damaged(errors, LEAD))
    check(records, errors)
    assert records[0].bit_offset == LEAD


@test
async def the_card_enumerates_and_its_registers_hold_their_bits(dut):
    host = await Host.boot(dut, HIGH)
    assert await host.read("IDENTITY") == int.from_bytes(b"FLCK")
    assert await host.read("VERSION") == ABI["VERSION"]
    setup = {name: register for name, register in CORE.registers.items() if register["setup"]}
    for flip in (0, 0xFFFF_FFFF):
        values = {name: (0x9E37_79B9 * n ^ flip) % 2**32 for n, name in enumerate(setup, 1)}
        for name, value in values.items():
            await host.write(name, value)
        for name, value in values.items():
            assert await host.read(name) == value & setup[name]["mask"], name
    assert not host.block.requests


@test
async def damaged_frames_are_decoded_by_dma_above_4_gib_woken_by_msi(dut):
    host = await Host.boot(dut, HIGH)
    errors = [[0, 0, 0, 0], [1, 0, 7, 15], WORST, [16, 17, 0, 40], *[WORST] * 12]
    await decode(host, errors)
    kinds = {request.fmt_type for request in host.block.requests}
    assert kinds == {TlpType.MEM_READ_64, TlpType.MEM_WRITE_64}
    assert all(HIGH <= request.address < HIGH + 3 * RING for request in host.block.requests)
    assert host.block.overtaken > 0


async def cycles_a_byte(dut, few, many, viterbi):
    """The difference between runs of `few` and `many` frames, which leaves out the latency."""
    host = await Host.boot(dut, HIGH, ring=1 << 17)
    host.block.stalls = False
    cycles, sizes = [], []
    for frames in (few, many):
        bits = recording.damaged([WORST] * frames, LEAD)
        data = recording.convolved(bits) if viterbi else bits
        await host.start(interval=4096, viterbi=viterbi)
        check(await host.finish(data), [WORST] * frames)
        cycles.append(host.cycles)
        sizes.append(len(data))
    per_byte = (cycles[1] - cycles[0]) / (sizes[1] - sizes[0])
    dut._log.info(f"{per_byte:.4f} cycles a byte, from {cycles} for {sizes}")
    return per_byte


@test
async def the_worst_frames_take_at_most_0_27_cycles_a_byte_over_two_lanes_at_5_gt(dut):
    assert await cycles_a_byte(dut, 20, 80, viterbi=False) <= 0.27


@test
async def soft_symbols_at_rate_one_half_take_at_most_0_27_cycles_each(dut):
    assert await cycles_a_byte(dut, 1, 8, viterbi=True) <= 0.27


@test
async def memory_below_4_gib_gets_short_headers(dut):
    host = await Host.boot(dut, LOW)
    await decode(host, [WORST] * 2)
    kinds = {request.fmt_type for request in host.block.requests}
    assert kinds == {TlpType.MEM_READ, TlpType.MEM_WRITE}


@test
async def refused_reads_are_reported_and_the_next_run_works(dut):
    host = await Host.boot(dut, HIGH)
    await host.start(input_address=UNMAPPED)
    await host.write("INPUT_HEAD", RING)
    while not (await host.next_report())["FAULT"]:
        pass
    await host.stop()
    await decode(host, [WORST] * 2)


@test
async def losing_bus_mastering_ends_a_run_and_the_next_one_works(dut):
    host = await Host.boot(dut, HIGH)
    for kind in (TlpType.MEM_READ_64, TlpType.MEM_WRITE_64):
        await host.start()
        await host.send(recording.damaged([WORST] * 4, LEAD), 0)
        host.block.requests.clear()
        while sum(request.fmt_type == kind for request in host.block.requests) < 3:
            await Timer(50, "ns")
        await host.device.clear_master()
        await Timer(1, "us")
        host.block.requests.clear()
        await host.device.set_master()
        await Timer(10, "us")
        assert not host.block.requests
        assert not await host.is_busy()
    await decode(host, [WORST] * 2)


@test
async def a_run_makes_no_request_before_bus_mastering_is_on(dut):
    host = await Host.boot(dut, HIGH)
    await host.device.clear_master()
    await host.start()
    data = recording.damaged([WORST], LEAD)
    await host.send(data, 0)
    await Timer(5, "us")
    assert not host.block.requests
    await host.device.set_master()
    check(await host.finish(data), [WORST])


@test
async def frames_from_the_line_reach_the_host(dut):
    host = await Host.boot(dut, HIGH)
    await host.start(source=ABI["SOURCE_IQ"])
    assert await host.is_busy()
    half_period = Timer(3333, "ps")
    for byte in bytes(8) + recording.damaged([WORST] * 2, LEAD) + bytes(8):
        for shift in (6, 4, 2, 0):
            dut.line_clock.value = 0
            dut.line_i.value, dut.line_q.value = divmod(byte >> shift & 3, 2)
            await half_period
            dut.line_clock.value = 1
            await half_period
    check(await host.finish(), [WORST] * 2)
