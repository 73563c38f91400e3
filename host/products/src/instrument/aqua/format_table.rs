//! The user's table of what the bus packets hold.

use std::collections::BTreeMap;
use std::path::Path;

use framelock_ccsds::number;
use framelock_ccsds::packet::Apid;
use framelock_missions::aqua::bus::{Access, MAX_DATA_LEN};
use framelock_missions::aqua::{self, Content};

use crate::error::{Context, Result, bail, ensure, invalid};
use crate::text;

/// The columns that are read. The first three must be there.
const COLUMNS: [&str; 7] = ["apid", "name", "type", "unit", "signed", "slope", "intercept"];
const REMARKS: [&str; 7] =
    ["", "address", "comment", "comments", "description", "notes", "remarks"];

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

/// The cells of a row, in the order of [`COLUMNS`].
type Row<'a> = [&'a str; COLUMNS.len()];

impl FormatTable {
    pub(super) fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?).with_context(|| format!("format table {}", path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let (skipped, delimiter) = find_header(text)
            .context("no line names the columns apid, name and type, as in: apid,name,type,unit")?;
        let body = text.splitn(skipped + 1, '\n').last().unwrap_or_default();
        let mut records = records(body, delimiter);
        let header = records.next().transpose().map_err(invalid)?.unwrap_or_default();
        let places = column_places(&header).with_context(|| format!("line {}", skipped + 1))?;
        let mut table = Self::default();
        for record in records {
            let record = record.map_err(invalid)?;
            let cells = places.map(|place| place.and_then(|n| record.get(n)).unwrap_or_default());
            if cells.iter().all(|cell| cell.is_empty()) || record[0].starts_with('#') {
                continue;
            }
            let added = match record.iter().skip(header.len()).all(str::is_empty) {
                true => table.add(cells, delimiter),
                false => Err(invalid("it has more cells than the header: quote those with commas")),
            };
            // A record's position lies before the empty lines that precede it.
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let line =
                || body.lines().count() - body[start..].trim_start_matches('\n').lines().count();
            added.with_context(|| format!("line {}", skipped + line() + 1))?;
        }
        ensure!(table.formats.len() + table.dumps.len() > 0, "it has no row below its header");
        Ok(table)
    }

    fn add(&mut self, row: Row<'_>, delimiter: u8) -> Result<()> {
        let [apid, _, access, ..] = row;
        let apid = parse_apid(apid)?;
        let is_dump = access.eq_ignore_ascii_case("dump");
        if self.dumps.contains(&apid) || (is_dump && self.formats.contains_key(&apid)) {
            bail!("APID {apid} is a memory dump, and so can have no other row");
        } else if is_dump {
            ensure!(self.dumps.len() < MAX_DUMP_APIDS, "the limit is {MAX_DUMP_APIDS} dump APIDs");
            self.dumps.push(apid);
            return Ok(());
        }
        let entry = parse_entry(row, delimiter)?;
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

/// The bytes of data in a packet of these entries, which is filled to a whole word.
pub(super) fn data_len(entries: &[Entry]) -> usize {
    entries.iter().map(|entry| entry.access.size()).sum::<usize>().next_multiple_of(2)
}

fn records(text: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    format.from_reader(text.as_bytes()).into_records()
}

/// How many lines stand above the header, and its delimiter.
fn find_header(text: &str) -> Option<(usize, u8)> {
    text.lines().take(100).enumerate().find_map(|(skipped, line)| {
        let is_header = |&delimiter: &u8| {
            let cells = records(line, delimiter).flatten().next().unwrap_or_default();
            COLUMNS[..3].iter().all(|name| cells.iter().any(|cell| cell.eq_ignore_ascii_case(name)))
        };
        b",;\t|".iter().copied().find(is_header).map(|delimiter| (skipped, delimiter))
    })
}

fn column_places(header: &csv::StringRecord) -> Result<[Option<usize>; COLUMNS.len()]> {
    let mut places = [None; COLUMNS.len()];
    for (place, cell) in header.iter().enumerate() {
        let is_named = |name: &&str| name.eq_ignore_ascii_case(cell);
        match COLUMNS.iter().position(is_named) {
            Some(n) => ensure!(places[n].replace(place).is_none(), "{cell:?} is there twice"),
            None => ensure!(
                REMARKS.iter().any(is_named),
                "unknown column {cell:?}: the columns are {}, and for remarks {}",
                COLUMNS.join(", "),
                REMARKS[1..].join(", ")
            ),
        }
    }
    Ok(places)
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

fn parse_entry(row: Row<'_>, delimiter: u8) -> Result<Entry> {
    let [_, name, access, unit, signed, slope, intercept] = row;
    ensure!(!name.is_empty(), "the name is empty");
    let signed = match whole(signed).to_ascii_lowercase().as_str() {
        "" | "0" | "n" | "no" | "false" => false,
        "1" | "y" | "yes" | "true" => true,
        _ => bail!("signed is {signed:?}: write yes or no"),
    };
    let (slope, intercept) = (parse_number(slope, delimiter)?, parse_number(intercept, delimiter)?);
    Ok(Entry {
        column: if unit.is_empty() { name.to_owned() } else { format!("{name}_{unit}") },
        access: whole(access).parse().map_err(invalid)?,
        signed,
        calibration: slope.or(intercept).map(|_| (slope.unwrap_or(1.0), intercept.unwrap_or(0.0))),
    })
}

/// A number, if the cell is not empty. Only a file of semicolons may have decimal commas.
fn parse_number(cell: &str, delimiter: u8) -> Result<Option<f64>> {
    let plain = if delimiter == b';' { cell.replace(',', ".") } else { cell.to_owned() };
    match plain.replace('\u{2212}', "-").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(Some(number)),
        _ if cell.is_empty() => Ok(None),
        _ => bail!("{cell:?} is not a number, such as -1234.5 or 2e-3"),
    }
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
