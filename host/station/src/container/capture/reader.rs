//! A capture as a container.

use super::flow::FlowChoice;
use super::flows::Flows;
use super::network::Network;
use super::records::{self, Record, Records};
use crate::container::format::{Format, Sniffed, Unwrapping};
use crate::container::pieces::Pieces;

pub(in crate::container) struct Capture {
    name: &'static str,
    records: Records,
    network: Network,
    flows: Flows,
    damaged_bytes: u64,
}

impl Capture {
    pub(in crate::container) fn is_at(head: &[u8]) -> bool {
        records::format_of(head).is_some()
    }

    pub(in crate::container) fn sniff(
        head: &[u8],
        choice: Option<&FlowChoice>,
        vita_stream: Option<u32>,
    ) -> Sniffed {
        let Some(name) = records::format_of(head) else {
            return if head.len() < 12 { Sniffed::Unsure } else { Sniffed::Plain };
        };
        let flows = Flows::new(choice.cloned(), vita_stream);
        let (records, network) = (Records::new(), Network::new());
        Sniffed::Is(Box::new(Self { name, records, network, flows, damaged_bytes: 0 }))
    }
}

impl Format for Capture {
    fn unwrap(&mut self, bytes: &[u8], out: &mut Pieces) -> usize {
        let mut rest = bytes;
        loop {
            match self.records.read(rest) {
                Record::Whole(len, packet) => {
                    packet.and_then(|packet| {
                        self.network.read(&packet, |s| self.flows.push(&s, out))
                    });
                    rest = &rest[len..];
                }
                Record::Damaged => {
                    out.push_gap();
                    self.damaged_bytes += 1;
                    rest = &rest[1..];
                }
                Record::Incomplete => return bytes.len() - rest.len(),
            }
        }
    }

    fn flush(&mut self, out: &mut Pieces) {
        self.flows.flush(out);
    }

    fn salvage(&mut self, bytes: &[u8], out: &mut Pieces) -> usize {
        let mut taken = 0;
        while let Some(skip) = self.records.find_inside(&bytes[taken..]) {
            out.push_gap();
            self.damaged_bytes += skip as u64;
            taken += skip + self.unwrap(&bytes[taken + skip..], out);
        }
        taken
    }

    fn report(&self, report: &mut Unwrapping) {
        report.formats.push(self.name);
        report.add_damage("capture", self.damaged_bytes);
        let (others, choice) = (self.flows.others(false), &self.flows.choice);
        let Some(chosen) = &self.flows.chosen else {
            return report.warnings.push(match (choice, self.network.unknown_link) {
                (Some(choice), _) if !others.is_empty() => {
                    format!("the capture has no flow at {choice}, but has {others}")
                }
                (_, Some(link)) => {
                    format!("the capture is of link type {}, which cannot be read", link.0)
                }
                _ => "the capture holds no UDP or TCP payload".into(),
            });
        };
        let (flow, all) = (chosen.flow(), self.flows.others(true));
        report.flow = Some(flow.to_string());
        report.all_flows =
            (!all.is_empty()).then(|| format!("that is {flow}, and the capture also has {all}"));
        let (cut, incomplete) = (chosen.cut_datagrams, self.network.incomplete());
        report.lost_datagrams += cut + incomplete;
        report.lost_bytes += chosen.lost_bytes;
        let warnings = [
            (choice.is_none() && !others.is_empty())
                .then(|| format!("{flow} was decoded, and the capture also has {others}")),
            self.flows
                .given_up
                .map(|first| format!("{first} was read until frames came in {flow}")),
            (cut > 0).then(|| {
                format!("the capture kept only the start of {cut} datagrams: capture with -s 0")
            }),
            (incomplete > 0)
                .then(|| format!("the capture lacks a fragment of {incomplete} datagrams")),
            (chosen.lost_bytes > 0).then(|| {
                format!("the capture lacks {} bytes of the TCP stream", chosen.lost_bytes)
            }),
        ];
        report.warnings.extend(warnings.into_iter().flatten());
    }
}
