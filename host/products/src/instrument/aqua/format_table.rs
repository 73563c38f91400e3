//! The user's table of what the bus packets hold.

use std::collections::BTreeMap;
use std::path::Path;

use framelock_ccsds::number;
use framelock_ccsds::packet::Apid;
use framelock_missions::aqua::bus::{Access, MAX_DATA_LEN};
use framelock_missions::aqua::{self, Content};

use crate::error::{Context, Result, bail, ensure, invalid};
use crate::sheet::{Columns, Row};
use crate::text;

const COLUMNS: Columns<'static, 7> = Columns {
    names: ["apid", "name", "type", "unit", "signed", "slope", "intercept"],
    required: 3,
    remarks: Some(&["address", "comment", "comments", "description", "notes", "remarks"]),
    short_rows: true,
};
const SLOPE: usize = 5;
const INTERCEPT: usize = 6;

/// The columns that an output table has before the user's.
pub(super) const OWN_COLUMNS: [&str; 2] = ["time_utc", "sequence"];

/// Each has up to 5 MiB of images in memory.
const MAX_DUMP_APIDS: usize = 16;

/// One value in a packet.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) column: String,
    pub(super) access: Access,
    pub(super) signed: bool,
    /// The slope and the intercept.
    pub(super) calibration: Option<(f64, f64)>,
}

#[derive(Debug, Default)]
pub(super) struct FormatTable {
    /// Each APID's entries, in the packet's order.
    pub(super) formats: BTreeMap<Apid, Vec<Entry>>,
    /// The APIDs that carry memory dumps.
    pub(super) dumps: Vec<Apid>,
}

impl FormatTable {
    pub(super) fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?).with_context(|| format!("format table {}", path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let mut table = Self::default();
        COLUMNS.each_row(text, |row| table.add(&row))?;
        Ok(table)
    }

    fn add(&mut self, row: &Row<'_, 7>) -> Result<()> {
        let [apid, _, access, ..] = row.cells;
        let apid = parse_apid(apid)?;
        let is_dump = access.eq_ignore_ascii_case("dump");
        if self.dumps.contains(&apid) || (is_dump && self.formats.contains_key(&apid)) {
            bail!("APID {apid} is a memory dump, and so can have no other row");
        } else if is_dump {
            ensure!(self.dumps.len() < MAX_DUMP_APIDS, "the limit is {MAX_DUMP_APIDS} dump APIDs");
            self.dumps.push(apid);
            return Ok(());
        }
        let entry = parse_entry(row)?;
        let (entries, column) = (self.formats.entry(apid).or_default(), &entry.column);
        if OWN_COLUMNS.contains(&column.as_str()) || entries.iter().any(|e| e.column == *column) {
            bail!("APID {apid} already has a column {column:?}: choose another name");
        }
        entries.push(entry);
        ensure!(
            data_len(entries) <= MAX_DATA_LEN,
            "APID {apid} now has more than the {MAX_DATA_LEN} bytes that a packet holds"
        );
        Ok(())
    }
}

/// The bytes that these entries describe.
pub(super) fn data_len(entries: &[Entry]) -> usize {
    entries.iter().map(|entry| entry.access.size()).sum()
}

fn parse_apid(cell: &str) -> Result<Apid> {
    let apid = number::parse(whole(cell)).and_then(Apid::new);
    let apid = apid.with_context(|| format!("{cell:?} is not an APID, such as 508 or 0x1FC"))?;
    match aqua::assignment(apid) {
        Some(listed) if !matches!(listed.content, Content::Bus | Content::Gbad) => {
            bail!("APID {apid} is {}: format tables are for APIDs 508 to 1147", listed.name)
        }
        _ => Ok(apid),
    }
}

/// A whole number without the `.0` that pandas gives it in a column with empty cells.
fn whole(cell: &str) -> &str {
    cell.strip_suffix(".0").unwrap_or(cell)
}

fn parse_entry(row: &Row<'_, 7>) -> Result<Entry> {
    let [_, name, access, unit, signed, ..] = row.cells;
    ensure!(!name.is_empty(), "the name is empty");
    let signed = match whole(signed).to_ascii_lowercase().as_str() {
        "" | "0" | "n" | "no" | "false" => false,
        "1" | "y" | "yes" | "true" => true,
        _ => bail!("signed is {signed:?}: write yes or no"),
    };
    let (slope, intercept) = (row.number(SLOPE)?, row.number(INTERCEPT)?);
    Ok(Entry {
        column: if unit.is_empty() { name.to_owned() } else { format!("{name}_{unit}") },
        access: whole(access).parse().map_err(invalid)?,
        signed,
        calibration: slope.or(intercept).map(|_| (slope.unwrap_or(1.0), intercept.unwrap_or(0.0))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spreadsheet_with_a_title_and_decimal_commas_reads_the_same() {
        let plain = "apid,name,type,slope\n508,bus,word,0.5\n509,,dump,\n";
        let saved =
            "Bus;;;\n\nType;APID; Name ;Slope;Notes\n;;;\n2;0x1FC;bus;0,5;a,b\n# x\nDUMP;509";
        let parsed = |text| format!("{:?}", FormatTable::parse(text).unwrap());
        assert_eq!(parsed(saved), parsed(plain));
        assert!(parsed(plain).contains("calibration: Some((0.5, 0.0))"));
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        let long: String = (0..41).map(|n| format!("508,v{n},float48\n")).collect();
        for (rows, cause) in [
            ("", "no row"),
            ("508,a,9", "line 3: \"9\" is not an access type"),
            ("\n\n64,a,word", "line 5: APID 64 is MODIS"),
            ("2048,a,word", "not an APID"),
            ("508,a,word,0,5", "more cells"),
            ("508,a,word,nan", "not a number"),
            ("508,a,word\n508,a,msh\n508,b,msh", "line 4: APID 508 already has"),
            ("508,a,word\n508,,dump", "no other row"),
            (&long, "line 43: APID 508 now has more than the 242"),
        ] {
            let error = FormatTable::parse(&format!("title\napid,name,type,slope\n{rows}"));
            let message = format!("{:#}", error.unwrap_err());
            assert!(message.contains(cause), "{message}");
        }
        assert!(FormatTable::parse("apid,name,type,scale\n508,a,word,2").is_err());
    }

    /// A valid table in a random style, and the APID, column and size of each of its rows.
    fn random_table(random: &mut fastrand::Rng) -> (String, Vec<(u16, String, usize)>) {
        let delimiter = [",", ";", "\t", "|"][random.usize(..4)];
        let mut order = [0, 1, 2, 3, 4, 5];
        random.shuffle(&mut order);
        let line = |cells: [&str; 6]| order.map(|n| cells[n]).join(delimiter) + "\n";
        let mut text = line(["APID", "name", "Type", "unit", "signed", "slope"]);
        let mut rows = Vec::new();
        for n in 0..random.usize(1..8) {
            let apid = random.u16(508..511);
            let cell = [format!("{apid}"), format!("{apid:#x}"), format!("{apid}.0")];
            let (access, size) = [("word", 2), ("msh", 1), ("float48", 6)][random.usize(..3)];
            let (signed, slope) = [("", ""), ("yes", "-2e-3"), ("0", " 4 ")][random.usize(..3)];
            let name = format!("\"é{delimiter}{n}\"");
            text += &line([&cell[random.usize(..3)], &name, access, "V", signed, slope]);
            rows.push((apid, format!("é{delimiter}{n}_V"), size));
        }
        rows.sort_by_key(|row| row.0);
        (text, rows)
    }

    #[test]
    fn a_valid_table_in_any_style_gives_its_rows() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let (text, rows) = random_table(&mut random);
            let mut found = Vec::new();
            for (apid, entries) in FormatTable::parse(&text).unwrap().formats {
                found.extend(entries.into_iter().map(|e| (apid.get(), e.column, e.access.size())));
            }
            assert_eq!(found, rows, "{text}");
        }
    }

    #[test]
    fn a_damaged_table_is_refused_or_keeps_the_limits_of_a_valid_one() {
        let pieces = ["", "508", "0x", "dump", ",", ";", "\"", "\n", "\r", "é", "#", "8", "-", " "];
        let mut random = fastrand::Rng::with_seed(3);
        let mut accepted = 0;
        for _ in 0..1000 {
            let mut text = random_table(&mut random).0;
            for _ in 0..random.usize(1..3) {
                let (at, old) =
                    text.char_indices().nth(random.usize(..text.chars().count())).unwrap();
                let end = at + old.len_utf8() * random.usize(..2);
                text.replace_range(at..end, pieces[random.usize(..pieces.len())]);
            }
            let Ok(table) = FormatTable::parse(&text) else { continue };
            accepted += 1;
            for (apid, entries) in &table.formats {
                assert!(!table.dumps.contains(apid), "{text}");
                assert!((1..=MAX_DATA_LEN).contains(&data_len(entries)), "{text}");
                let columns: std::collections::BTreeSet<_> =
                    entries.iter().map(|e| &e.column).collect();
                assert_eq!(columns.len(), entries.len(), "{text}");
            }
        }
        assert!((100..900).contains(&accepted), "{accepted} of 1,000 were accepted");
    }
}
