//! From a captured packet to its UDP or TCP payload.

use std::net::{IpAddr, SocketAddr};

use etherparse::defrag::IpDefragPool;
use etherparse::{
    EtherType, IpNumber, LaxNetSlice, LaxSlicedPacket, SlicedPacket, TcpSlice, UdpHeaderSlice,
};
use framelock_ccsds::time::Utc;
use pcap_parser::Linktype;

use super::copies::{Copies, Fingerprint, crc};
use super::flow::Flow;
use super::records::Captured;

/// A datagram whose fragments are spread over more fragments than this is given up.
const FRAGMENT_SPAN: u64 = 256;

/// A UDP datagram or a TCP segment.
#[derive(Clone, Debug)]
pub(super) struct Segment<B> {
    pub(super) flow: Flow,
    pub(super) time: Option<Utc>,
    pub(super) payload: B,
    /// Whether the capture kept only the start of the payload, or none.
    pub(super) is_cut: bool,
    /// TCP's number for the payload's first byte, and whether the connection starts or ends here.
    pub(super) sequence: u32,
    pub(super) opens: bool,
    pub(super) closes: bool,
}

impl<B> Segment<B> {
    pub(super) fn with<C>(&self, payload: C) -> Segment<C> {
        let Self { flow, time, is_cut, sequence, opens, closes, .. } = *self;
        Segment { flow, time, payload, is_cut, sequence, opens, closes }
    }
}

/// Reads network packets, and puts fragmented ones together.
pub(super) struct Network {
    copies: Copies,
    fragments: IpDefragPool<u64>,
    fragment_count: u64,
    /// Datagrams of which a first fragment came, and those that were then made whole.
    begun: u64,
    whole: u64,
    /// A link type that cannot be read, if there was one.
    pub(super) unknown_link: Option<Linktype>,
}

impl Network {
    pub(super) fn new() -> Self {
        Self {
            copies: Copies::default(),
            fragments: IpDefragPool::new(),
            fragment_count: 0,
            begun: 0,
            whole: 0,
            unknown_link: None,
        }
    }

    /// Datagrams of any flow that lack a fragment.
    pub(super) fn incomplete(&self) -> u64 {
        self.begun.saturating_sub(self.whole)
    }

    /// Calls `take` with the segment in `packet`, if it is or completes one.
    pub(super) fn read(
        &mut self,
        packet: &Captured<'_>,
        take: impl FnOnce(Segment<&[u8]>),
    ) -> Option<()> {
        let (ether_type, bytes) = self.strip_link(packet)?;
        let sliced = LaxSlicedPacket::from_ether_type(ether_type, bytes);
        let (from, to, payload, id, offset): (IpAddr, IpAddr, _, _, _) = match &sliced.net? {
            LaxNetSlice::Ipv4(ip) => {
                let (header, payload) = (ip.header(), ip.payload().clone());
                let (id, offset) = (header.identification(), header.fragments_offset().value());
                (header.source().into(), header.destination().into(), payload, id, offset)
            }
            LaxNetSlice::Ipv6(ip) => (
                ip.header().source().into(),
                ip.header().destination().into(),
                ip.payload().clone(),
                0,
                0,
            ),
            LaxNetSlice::Arp(_) => return None,
        };
        let link_header = &packet.bytes[..packet.bytes.len() - bytes.len()];
        // TCP numbers its bytes, which shows a copy.
        if payload.ip_number == IpNumber::UDP
            && self.copies.is_copy(Fingerprint {
                name: (from, to, id, offset),
                contents: crc(payload.payload),
                place: (packet.interface, crc(link_header)),
            })
        {
            return None;
        }
        if !payload.fragmented {
            return segment(
                (from, to),
                payload.ip_number,
                payload.payload,
                payload.incomplete,
                packet.time,
            )
            .map(take);
        }
        self.begun += u64::from(from.is_ipv4() && offset == 0);
        self.fragment_count += 1;
        let now = self.fragment_count;
        if now.is_multiple_of(FRAGMENT_SPAN) {
            self.fragments.retain(|&latest| now - latest < FRAGMENT_SPAN);
        }
        let strict = SlicedPacket::from_ether_type(ether_type, bytes).ok()?;
        let whole = self.fragments.process_sliced_packet(&strict, now, ()).ok()??;
        self.whole += u64::from(from.is_ipv4());
        let taken =
            segment((from, to), whole.ip_number, &whole.payload, false, packet.time).map(take);
        self.fragments.return_buf(whole);
        taken
    }

    /// What follows the link layer's header, and its type.
    fn strip_link<'a>(&mut self, packet: &Captured<'a>) -> Option<(EtherType, &'a [u8])> {
        // The length of the header, and the place of the type in it.
        let (len, type_at) = match packet.link_type {
            Linktype::ETHERNET => (14, Some(12)),
            Linktype::LINUX_SLL => (16, Some(14)),
            Linktype::LINUX_SLL2 => (20, Some(0)),
            Linktype::NULL | Linktype::LOOP => (4, None),
            Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 | Linktype(12) => (0, None),
            other => {
                self.unknown_link = Some(other);
                return None;
            }
        };
        let (header, rest) = packet.bytes.split_at_checked(len)?;
        let ether_type = match type_at {
            Some(at) => EtherType(u16::from_be_bytes([header[at], header[at + 1]])),
            None if rest.first()? >> 4 == 6 => EtherType::IPV6,
            None => EtherType::IPV4,
        };
        Some((ether_type, rest))
    }
}

fn segment(
    (from, to): (IpAddr, IpAddr),
    protocol: IpNumber,
    bytes: &[u8],
    is_cut: bool,
    time: Option<Utc>,
) -> Option<Segment<&[u8]>> {
    if protocol == IpNumber::UDP {
        let header = UdpHeaderSlice::from_slice(bytes).ok()?;
        let flow = Flow::Udp { from, to: SocketAddr::new(to, header.destination_port()) };
        let payload = &bytes[header.slice().len()..];
        return Some(Segment {
            flow,
            time,
            payload,
            is_cut,
            sequence: 0,
            opens: false,
            closes: false,
        });
    }
    let tcp = TcpSlice::from_slice(bytes).ok().filter(|_| protocol == IpNumber::TCP)?;
    let (from, to) =
        (SocketAddr::new(from, tcp.source_port()), SocketAddr::new(to, tcp.destination_port()));
    Some(Segment {
        flow: Flow::Tcp { from, to },
        time,
        payload: tcp.payload(),
        is_cut,
        // The opening takes one number for itself.
        sequence: tcp.sequence_number().wrapping_add(tcp.syn().into()),
        opens: tcp.syn(),
        closes: tcp.fin() || tcp.rst(),
    })
}
