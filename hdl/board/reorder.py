"""Gives each read a tag, and passes the answers on in the order of the reads.

    completions ──► [ register ] ──► [ a slot for each tag ] ──► words, oldest read first

LitePCIe's own buffer has a block RAM for each tag, which 16 tags make too wide for 125 MHz. Here
every read is one aligned burst, so a word's place follows from its tag and its address, and one RAM
holds them all. It never stalls. A burst leaves, a word a clock, once all of it has come.
"""

from litex.gen import LiteXModule
from litex.soc.interconnect import stream
from migen import READ_FIRST, Array, Cat, If, Memory, Signal, log2_int


class Reorder(LiteXModule):
    """At most `slots` reads of `burst` bytes may be asked for and not yet passed on."""

    def __init__(self, completion: stream.Endpoint, slots: int, burst: int) -> None:
        width = len(completion.dat)
        words = 8 * burst // width

        # `asked` is high for one clock as a read leaves with `tag`.
        self.asked, self.tag = Signal(), Signal(max=slots)
        # A refused read gives one word, with `error`.
        self.valid, self.error, self.data = Signal(), Signal(), Signal(width)
        self.idle = Signal()

        # Reads asked for and passed on, modulo twice the slots.
        self.newest, self.oldest = Signal(max=2 * slots), Signal(max=2 * slots)
        self.awaited = Array(Signal() for _ in range(slots))
        self.refused = Array(Signal() for _ in range(slots))
        self.memory = Memory(width, slots * words)
        self.comb += [
            self.tag.eq(self.newest),
            self.idle.eq((self.newest == self.oldest) & ~self.valid),
        ]
        self.store(completion, slots, words)
        self.sync += If(self.asked, self.newest.eq(self.newest + 1), self.awaited[self.tag].eq(1))
        self.send(words)

    def store(self, completion: stream.Endpoint, slots: int, words: int) -> None:
        """A completion that no read waits for is dropped."""
        port = self.memory.get_port(write_capable=True, mode=READ_FIRST)
        self.specials += port
        came, closes, error = Signal(), Signal(), Signal()
        slot, word = Signal(max=slots), Signal(max=words)
        first_word = completion.adr[log2_int(len(completion.dat) // 8) :]
        self.comb += [
            completion.ready.eq(1),
            port.adr.eq(Cat(word, slot)),
            port.we.eq(came & self.awaited[slot]),
        ]
        self.sync += [
            came.eq(completion.valid & (completion.tag < slots)),
            # A refusal is its read's last completion.
            closes.eq(completion.last & (completion.end | completion.err)),
            error.eq(completion.err),
            slot.eq(completion.tag),
            port.dat_w.eq(completion.dat),
            If(completion.first, word.eq(first_word)).Elif(completion.valid, word.eq(word + 1)),
            If(port.we & closes, self.awaited[slot].eq(0), self.refused[slot].eq(error)),
        ]

    def send(self, words: int) -> None:
        port = self.memory.get_port(mode=READ_FIRST)
        self.specials += port
        sending, error, word = Signal(), Signal(), Signal(max=words)
        slot = self.oldest[:-1]
        self.comb += [port.adr.eq(Cat(word, slot)), self.data.eq(port.dat_r)]
        self.sync += [
            self.valid.eq(sending),
            self.error.eq(sending & error),
            If(
                sending,
                word.eq(word + 1),
                If(error | (word == words - 1), sending.eq(0), self.oldest.eq(self.oldest + 1)),
            ).Else(
                sending.eq((self.oldest != self.newest) & ~self.awaited[slot]),
                error.eq(self.refused[slot]),
                word.eq(0),
            ),
        ]
