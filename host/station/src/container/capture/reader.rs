//! A capture as a container.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::choice::Sample;
use super::flow::{Flow, FlowChoice};
use super::network::{Network, Segment};
use super::records::{self, Record, Records};
use super::tcp::Reassembly;
use crate::container::format::{Format, Sniffed, Unwrapping};
use crate::container::pieces::Pieces;

/// The most other flows that are counted, and that are named.
const MOST_FLOWS: usize = 4096;
const NAMED_FLOWS: usize = 5;

/// Another flow is worth a warning if it has this share of the chosen one's bytes.
const NOTABLE_SHARE: u64 = 20;

pub(in crate::container) struct Capture {
    name: &'static str,
    records: Records,
    network: Network,
    flows: Flows,
    damaged_bytes: u64,
}

/// Sorts segments into the chosen flow and the others.
struct Flows {
    choice: Option<FlowChoice>,
    sample: Sample,
    chosen: Option<Reassembly>,
    chosen_bytes: u64,
    other_bytes: BTreeMap<Flow, u64>,
}

impl Capture {
    pub(in crate::container) fn sniff(head: &[u8], choice: Option<&FlowChoice>) -> Sniffed {
        let Some(name) = records::format_of(head) else {
            return if head.len() < 12 { Sniffed::Unsure } else { Sniffed::Plain };
        };
        let flows = Flows {
            choice: choice.cloned(),
            sample: Sample::default(),
            chosen: None,
            chosen_bytes: 0,
            other_bytes: BTreeMap::new(),
        };
        let (records, network) = (Records::new(), Network::new());
        Sniffed::Is(Box::new(Self { name, records, network, flows, damaged_bytes: 0 }))
    }
}

impl Flows {
    fn push(&mut self, segment: &Segment<&[u8]>, out: &mut Pieces) {
        let len = segment.payload.len() as u64;
        let is_allowed = self.choice.as_ref().is_none_or(|choice| choice.allows(segment.flow));
        if is_allowed && self.chosen.is_none() {
            self.sample.push(segment);
            if self.sample.is_full() {
                self.choose(out);
            }
        } else if self.chosen.as_mut().is_some_and(|chosen| chosen.push(segment, out)) {
            self.chosen_bytes += len;
        } else if len > 0
            && (self.other_bytes.len() < MOST_FLOWS || self.other_bytes.contains_key(&segment.flow))
        {
            *self.other_bytes.entry(segment.flow).or_default() += len;
        }
    }

    fn choose(&mut self, out: &mut Pieces) {
        let sample = std::mem::take(&mut self.sample);
        self.chosen = sample.choose().map(Reassembly::new);
        for segment in sample.segments.iter().filter(|_| self.chosen.is_some()).collect::<Vec<_>>()
        {
            self.push(&segment.with(&segment.payload[..]), out);
        }
    }

    /// The largest other flows that matter beside the chosen one, each with its flag.
    fn others(&self) -> Vec<String> {
        let mut others: Vec<_> = self.other_bytes.iter().collect();
        others.retain(|&(_, bytes)| NOTABLE_SHARE * bytes >= self.chosen_bytes);
        others.sort_by_key(|&(_, bytes)| Reverse(bytes));
        let describe =
            |(flow, bytes): (&Flow, _)| format!("{flow}, {bytes} bytes (--flow {})", flow.choice());
        others.into_iter().take(NAMED_FLOWS).map(describe).collect()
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
        if self.flows.chosen.is_none() {
            self.flows.choose(out);
        }
        self.flows.chosen.iter_mut().for_each(|chosen| chosen.flush(out));
    }

    fn report(&self, report: &mut Unwrapping) {
        report.formats.push(self.name);
        report.add_damage("capture", self.damaged_bytes);
        let (others, choice) = (self.flows.others().join("; "), &self.flows.choice);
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
        report.flow = Some(chosen.flow.to_string());
        let (cut, incomplete) = (chosen.cut_datagrams, self.network.incomplete());
        report.lost_datagrams += cut + incomplete;
        report.lost_bytes += chosen.lost_bytes;
        let warnings = [
            (choice.is_none() && !others.is_empty())
                .then(|| format!("{} was decoded, and the capture also has {others}", chosen.flow)),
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
