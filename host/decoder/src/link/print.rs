//! Writing a link as a link file.

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::demux::Trust;
use framelock_ccsds::frame::{CHANNELS, Content, FrameType};
use framelock_ccsds::packet::Apid;
use framelock_ccsds::{Basis, MARKER};

use super::built_in::LINKS;
use super::description::Downlink;
use super::file;
use super::words::{BASES, CRCS, FRAME_TYPES, RANDOMIZERS, STRENGTHS, TIME_CODES, name_of};

impl Downlink {
    /// The text of a link file that describes this link.
    ///
    /// ```
    /// use framelock_decoder::Downlink;
    ///
    /// let link = Downlink::built_in("noaa-21").unwrap();
    /// assert!(link.to_toml().contains("insert_zone = 9\n"));
    /// assert_eq!(Downlink::from_toml("copy", &link.to_toml())?.format(), link.format());
    /// # Ok::<(), framelock_decoder::LinkError>(())
    /// ```
    pub fn to_toml(&self) -> String {
        let mut lines = [self.coding_lines(), self.layout_lines()].concat();
        if self.catalog != Catalog::default() {
            lines.extend(self.catalog.mission().map(|name| format!("mission = {}", quote(name))));
            // What the mission's built-in link knows need not be said again.
            let base = file::parse("", &lines.join("\n"), &LINKS).map(|link| link.catalog);
            lines.extend(catalog_lines(&self.catalog, &base.unwrap_or_default()));
        }
        lines.join("\n") + "\n"
    }

    fn coding_lines(&self) -> Vec<String> {
        let (coding, code) = (self.coding, self.coding.code());
        let mut lines = vec![
            format!("spacecraft_id = {}", self.spacecraft_id()),
            format!("frame_type = {:?}", name_of(FRAME_TYPES, &self.format.frame_type())),
            format!("frame_length = {}", code.frame_len()),
        ];
        if coding.marker() != MARKER {
            lines.push(format!("marker = \"{:08X}\"", u32::from_be_bytes(coding.marker())));
        }
        lines.push(format!("randomizer = {:?}", name_of(RANDOMIZERS, &coding.randomizer())));
        lines.push(format!("reed_solomon = {:?}", name_of(STRENGTHS, &code.strength())));
        if code.basis() != Basis::Dual {
            lines.push(format!("basis = {:?}", name_of(BASES, &code.basis())));
        }
        if code.strength().is_some() {
            lines.push(format!("interleave = {}", code.interleave()));
            lines.push(format!("virtual_fill = {}", code.virtual_fill()));
        }
        lines
    }

    fn layout_lines(&self) -> Vec<String> {
        let format = &self.format;
        let channels = |has_it: &dyn Fn(u8) -> bool| {
            Vec::from_iter((0..format.frame_type().channels() as u8).filter(|&n| has_it(n)))
        };
        let mut lines = vec![format!("crc = {:?}", name_of(CRCS, &format.crc()))];
        if format.header_error_control() {
            lines.push("header_error_control = true".into());
        }
        if self.trust == Trust::Unknown {
            lines.push("# The frames did not show their insert_zone and trailer.".into());
        } else {
            lines.push(format!("insert_zone = {}", format.insert_zone()));
            lines.push(format!("trailer = {}", format.trailer()));
        }
        match channels(&|channel| format.frame_type() == FrameType::Aos && format.has_ocf(channel))
        {
            none if none.is_empty() => {}
            all if all.len() == CHANNELS => lines.push("ocf = true".into()),
            some => lines.push(format!("ocf = {some:?}")),
        }
        for (key, content) in [("bit_stream", Content::BitStream), ("private", Content::Private)] {
            let channels = channels(&|channel| format.content(channel) == content);
            lines.extend((!channels.is_empty()).then(|| format!("{key}_channels = {channels:?}")));
        }
        lines
    }
}

/// The keys that make `catalog` of `base`.
fn catalog_lines(catalog: &Catalog, base: &Catalog) -> Vec<String> {
    let entry = |apid: Apid| {
        let name = catalog.apid_name(apid).filter(|&name| Some(name) != base.apid_name(apid));
        (name, Some(catalog.time_code(apid)).filter(|&code| code != base.time_code(apid)))
    };
    let entries = Vec::from_iter((0..).map_while(Apid::new).map(|apid| (apid, entry(apid))));
    let mut lines = Vec::new();
    for run in entries.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 != (None, None)) {
        let ((first, (name, code)), last) = (run[0], run[run.len() - 1].0);
        lines.push(format!("\n[[apids]]\napid = \"{}-{}\"", first.get(), last.get()));
        lines.extend(name.map(|name| format!("name = {}", quote(name))));
        lines.extend(code.map(|_| format!("time_code = {:?}", name_of(TIME_CODES, &code))));
    }
    let channels = (0..CHANNELS as u8).filter_map(|channel| {
        let name = catalog.channel_name(channel).filter(|&n| Some(n) != base.channel_name(channel));
        Some(format!("{channel} = {}", quote(name?)))
    });
    let groups = catalog.groups().iter().filter(|group| !base.groups().contains(group));
    let groups = groups.map(|group| {
        format!("{} = {:?}", group.name, Vec::from_iter(group.apids.iter().map(|apid| apid.get())))
    });
    for (table, rows) in [("channels", Vec::from_iter(channels)), ("groups", groups.collect())] {
        lines.extend((!rows.is_empty()).then(|| format!("\n[{table}]")));
        lines.extend(rows);
    }
    lines
}

fn quote(text: &str) -> String {
    toml::Value::from(text).to_string()
}
