//! CSV files that users give, as people and spreadsheets save them.

use std::cell::OnceCell;
use std::path::Path;

use csv::StringRecord;

use crate::error::{Context, Result, bail, ensure, invalid};
use crate::text;

/// With the limit on a text file's length, these keep any table under 1 GB of memory.
const MAX_ROWS: usize = 1_000_000;
const MAX_LINE_LEN: usize = 64 << 10;

/// How many lines of titles and remarks may stand above the column names.
const MAX_TITLE_LINES: usize = 100;

/// What a spreadsheet leaves in a cell whose formula failed. They start like comments.
const FORMULA_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// The columns of a kind of table. A file may have them in any order, and in any case.
pub(crate) struct Columns<'a, const N: usize> {
    pub(crate) names: [&'a str; N],
    /// How many of the first names must be there. At least one name always must.
    pub(crate) required: usize,
    /// The only other columns that are allowed. With `None` any is, unless it starts like one of
    /// the names that the file lacks.
    pub(crate) remarks: Option<&'a [&'a str]>,
    /// Whether a row may leave out its last cells.
    pub(crate) short_rows: bool,
}

/// A row's cells, in the order of [`Columns::names`]. That of an absent column is empty.
pub(crate) struct Row<'a, const N: usize> {
    pub(crate) cells: [&'a str; N],
    names: &'a [&'a str; N],
    sheet: &'a Sheet<'a>,
}

/// A file's text from its column names on.
struct Sheet<'a> {
    body: &'a str,
    delimiter: u8,
    title_lines: usize,
    has_decimal_commas: OnceCell<bool>,
}

/// Reads a file of numbers that has some of `columns`. `row` gets each line's numbers in the order
/// of `columns`, with `None` for those that are absent or empty. `remarks` is as in [`Columns`].
pub(crate) fn read<const N: usize, T>(
    path: &Path,
    columns: [&str; N],
    remarks: Option<&[&str]>,
    row: impl Fn([Option<f64>; N]) -> Result<T>,
) -> Result<Vec<T>> {
    parse(&text::read(path)?, columns, remarks, row).with_context(|| path.display().to_string())
}

fn parse<const N: usize, T>(
    text: &str,
    names: [&str; N],
    remarks: Option<&[&str]>,
    row: impl Fn([Option<f64>; N]) -> Result<T>,
) -> Result<Vec<T>> {
    let mut rows = Vec::new();
    Columns { names, required: 0, remarks, short_rows: false }.each_row(text, |cells| {
        let mut numbers = [None; N];
        for (column, number) in numbers.iter_mut().enumerate() {
            *number = cells.number(column)?;
        }
        rows.push(row(numbers)?);
        Ok(())
    })?;
    Ok(rows)
}

impl<const N: usize> Columns<'_, N> {
    /// Calls `take` with each row that is not empty or a comment. An error gets the row's line.
    pub(crate) fn each_row(
        &self,
        text: &str,
        mut take: impl FnMut(Row<'_, N>) -> Result<()>,
    ) -> Result<()> {
        ensure!(!text.trim().is_empty(), "the file is empty");
        if let Some(index) = text.lines().position(|line| line.len() > MAX_LINE_LEN) {
            bail!("line {} is longer than the limit of {} KiB", index + 1, MAX_LINE_LEN >> 10);
        }
        let sheet = self.find(text)?;
        let mut records = records(sheet.body, sheet.delimiter);
        let heading = records.next().transpose().map_err(invalid)?.unwrap_or_default();
        let places = self.places(&heading).with_context(|| sheet.line(&heading))?;
        let (mut rows, mut last) = (0, heading.clone());
        for record in records {
            last = record.map_err(invalid)?;
            let cells = places.map(|place| place.and_then(|n| last.get(n)).unwrap_or_default());
            if last.iter().all(str::is_empty) || is_comment(&last[0]) {
                continue;
            }
            self.check_width(&last, heading.len()).with_context(|| sheet.line(&last))?;
            if cells.iter().any(|cell| !cell.is_empty()) {
                rows += 1;
                ensure!(rows <= MAX_ROWS, "it has more rows than the limit of {MAX_ROWS}");
                let row = Row { cells, names: &self.names, sheet: &sheet };
                take(row).with_context(|| sheet.line(&last))?;
            }
        }
        // A quote that is never closed takes the rest of the file into one cell.
        let rest = sheet.text_from(&last).trim_end();
        let is_open = rest.contains('\n') && rest.matches('"').count() % 2 == 1;
        ensure!(!is_open, "{}: a quote is not closed", sheet.line(&last));
        ensure!(rows > 0, "there is no row under the column names");
        Ok(())
    }

    /// Finds the line that names the columns, and with it the delimiter.
    fn find<'t>(&self, text: &'t str) -> Result<Sheet<'t>> {
        let (mut body, required) = (text, &self.names[..self.required]);
        for (title_lines, line) in text.split_inclusive('\n').enumerate().take(MAX_TITLE_LINES) {
            let names_found = |delimiter: u8| {
                let cells = records(line, delimiter).flatten().next().unwrap_or_default();
                let has = |name: &&&str| cells.iter().any(|cell| cell.eq_ignore_ascii_case(name));
                let is_heading = required.iter().all(|name| has(&name)) && !is_comment(line);
                self.names.iter().filter(has).count() * usize::from(is_heading)
            };
            // Of those that do equally well, the last wins.
            let best = b"|\t;,".map(|delimiter| (names_found(delimiter), delimiter));
            if let Some((1.., delimiter)) = best.into_iter().max_by_key(|&(found, _)| found) {
                let has_decimal_commas = OnceCell::new();
                return Ok(Sheet { body, delimiter, title_lines, has_decimal_commas });
            }
            body = &body[line.len()..];
        }
        let wanted = if required.is_empty() { &self.names } else { required };
        bail!("a line at the top must name the columns, as in: {}", wanted.join(","))
    }

    /// The place in the heading of each of the names.
    fn places(&self, heading: &StringRecord) -> Result<[Option<usize>; N]> {
        let mut places = [None; N];
        for (place, cell) in heading.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let is_named = |name: &&str| name.eq_ignore_ascii_case(cell);
            if let Some(n) = self.names.iter().position(is_named) {
                ensure!(places[n].replace(place).is_none(), "the column {cell} comes twice");
                continue;
            }
            let start = |name: &str| name.get(..4).map(str::to_ascii_lowercase);
            let is_absent = |name: &str| !heading.iter().any(|own| own.eq_ignore_ascii_case(name));
            let is_like = |name: &str| start(name).is_some() && start(name) == start(cell);
            let is_slip = || self.names.iter().any(|name| is_like(name) && is_absent(name));
            if self.remarks.map_or_else(is_slip, |remarks| !remarks.iter().any(is_named)) {
                let remarks = self.remarks.map(|names| format!(", and {}", names.join(", ")));
                let (names, remarks) = (self.names.join(", "), remarks.unwrap_or_default());
                bail!("unknown column {}: the columns are {names}{remarks}", quoted(cell));
            }
        }
        Ok(places)
    }

    fn check_width(&self, record: &StringRecord, width: usize) -> Result<()> {
        ensure!(self.short_rows || record.len() >= width, "there are fewer cells than columns");
        ensure!(
            record.iter().skip(width).all(str::is_empty),
            "there are more cells than columns: quote those with commas"
        );
        Ok(())
    }
}

impl<const N: usize> Row<'_, N> {
    /// The number in a column, unless its cell is empty.
    pub(crate) fn number(&self, column: usize) -> Result<Option<f64>> {
        let (name, cell) = (self.names[column], self.cells[column]);
        let mut digits = cell.replace('\u{2212}', "-");
        if digits.contains(',') && self.sheet.has_decimal_commas() {
            digits = digits.replace(',', ".");
        }
        match digits.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ if cell.is_empty() => Ok(None),
            _ => bail!("{name} is {}, which is not a number such as -1234.5", quoted(cell)),
        }
    }
}

impl<'a> Sheet<'a> {
    /// Between tabs, `1,500` may have a thousands separator, so another cell must settle it.
    fn has_decimal_commas(&self) -> bool {
        let is_decimal = |cell: &str| {
            let parts = cell.trim().trim_start_matches('-').split_once(',');
            cell.trim().replace(',', ".").parse::<f64>().is_ok()
                && parts.is_some_and(|(whole, fraction)| {
                    whole == "0" || whole.len() > 3 || fraction.len() != 3
                })
        };
        *self.has_decimal_commas.get_or_init(|| match self.delimiter {
            b',' => false,
            b';' => true,
            other => self.body.split([char::from(other), '\n']).any(is_decimal),
        })
    }

    fn text_from(&self, record: &StringRecord) -> &'a str {
        // A record's position lies before the empty lines that precede it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        self.body[start..].trim_start_matches('\n')
    }

    fn line(&self, record: &StringRecord) -> String {
        let before = &self.body[..self.body.len() - self.text_from(record).len()];
        format!("line {}", self.title_lines + before.matches('\n').count() + 1)
    }
}

fn records(text: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    format.from_reader(text.as_bytes()).into_records()
}

fn is_comment(text: &str) -> bool {
    text.starts_with('#') && !FORMULA_ERRORS.contains(&text)
}

/// The start of a cell, fit for a message.
fn quoted(cell: &str) -> String {
    format!("{:?}", cell.chars().take(40).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<[Option<f64>; 2]>, String> {
        parse(text, ["time", "axis"], None, Ok).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn spreadsheets_forms_give_the_same_numbers() {
        let texts = [
            "time,axis\n1.5,\n",
            "# note\n\"AXIS\";\"Time\"\n\n;1,5\n;",
            ",remark,time\n0,\"a,\nb\", 1.5 ",
            "time\taxis\n15e-1\t",
            "time_source,time,axis\nGPS,1.5,",
            "Spin, by day\n\ntime\taxis\n#1\t2\n1,5\t",
        ];
        for text in texts {
            assert_eq!(rows(text), Ok(vec![[Some(1.5), None]]), "{text}");
        }
        assert_eq!(rows("time\taxis\n1,500\t0,250"), Ok(vec![[Some(1.5), Some(0.25)]]));
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let faults = [
            ("time,axiss\n", "unknown column \"axiss\""),
            ("1,2\n3,4", "must name the columns"),
            ("time,Time\n", "comes twice"),
            ("time\n", "no row"),
            ("time\n\n1\n#N/A", "line 4: time is \"#N/A\""),
            ("time\n\"1,500\"", "not a number"),
            ("time\taxis\n1,500\t2", "not a number"),
            ("time\n1,5", "line 2: there are more cells"),
            ("time,axis\n1", "line 2: there are fewer cells"),
            ("time,note\n1,a\n2,\"b\n3,c\n", "line 3: a quote is not closed"),
            (&format!("time\n{}", ",".repeat(70_000)), "line 2 is longer than the limit"),
            (&format!("time\n{}", "1\n".repeat(MAX_ROWS + 1)), "more rows than the limit"),
        ];
        for (text, cause) in faults {
            let error = rows(text).map(|rows| rows.len()).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
