//! CSV files of numbers that users give.

use std::path::Path;

use crate::error::{Context, Result, bail, invalid};
use crate::text;

/// Reads a file whose first line names some of `columns`, in any order. `row` gets each line's
/// numbers in the order of `columns`, with `None` for those that are absent or empty.
pub(crate) fn read<const N: usize, T>(
    path: &Path,
    columns: [&str; N],
    row: impl Fn([Option<f64>; N]) -> Result<T>,
) -> Result<Vec<T>> {
    parse(&text::read(path)?, columns, row).with_context(|| path.display().to_string())
}

fn parse<const N: usize, T>(
    text: &str,
    columns: [&str; N],
    row: impl Fn([Option<f64>; N]) -> Result<T>,
) -> Result<Vec<T>> {
    // A spreadsheet's error, such as #N/A, is no comment.
    let is_content = |line: &str| !matches!(line.split_whitespace().next(), None | Some("#"));
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| is_content(line));
    let (_, heading) = lines.next().context("the file is empty")?;
    let delimiter =
        [';', '\t'].into_iter().find(|&each| heading.trim_end().contains(each)).unwrap_or(',');
    let places = places(cells(heading, delimiter), &columns)?;
    let numbers = |line| {
        let mut numbers = [None; N];
        if cells(line, delimiter).count() < places.len() {
            bail!("there are fewer cells than columns");
        }
        for (n, cell) in cells(line, delimiter).enumerate().filter(|(_, cell)| !cell.is_empty()) {
            if let Some(place) = *places.get(n).context("there are more cells than columns")? {
                numbers[place] = Some(number(cell, columns[place], delimiter)?);
            }
        }
        row(numbers)
    };
    let filled = lines.filter(|(_, line)| cells(line, delimiter).any(|cell| !cell.is_empty()));
    let rows = filled.map(|(at, line)| numbers(line).with_context(|| format!("line {at}")));
    let rows = rows.collect::<Result<Vec<T>>>()?;
    if rows.is_empty() {
        bail!("there is no row under the column names");
    }
    Ok(rows)
}

fn cells(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    let ends_a_cell = move |c: char| {
        quoted ^= c == '"';
        c == delimiter && !quoted
    };
    line.split(ends_a_cell).map(|cell| cell.trim().trim_matches('"').trim())
}

/// Each heading's place in `columns`. Others are passed over, unless they look like a slip.
fn places<'a>(
    headings: impl Iterator<Item = &'a str>,
    columns: &[&str],
) -> Result<Vec<Option<usize>>> {
    let mut places = Vec::new();
    for heading in headings {
        let place = columns.iter().position(|column| column.eq_ignore_ascii_case(heading));
        let start = |name: &str| name.get(..4).map(str::to_ascii_lowercase);
        if place.is_none() && columns.iter().any(|column| start(column) == start(heading)) {
            bail!("unknown column {heading:.40?}: the columns are {}", columns.join(", "));
        } else if place.is_some() && places.contains(&place) {
            bail!("the column {heading} comes twice");
        }
        places.push(place);
    }
    if places.iter().all(Option::is_none) {
        bail!("the first line must name the columns: {}", columns.join(", "));
    }
    Ok(places)
}

/// Where commas do not part the cells, they are decimal commas.
fn number(cell: &str, column: &str, delimiter: char) -> Result<f64> {
    let digits = if delimiter == ',' { cell.to_owned() } else { cell.replace(',', ".") };
    let number = digits.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| {
        invalid(format!(
            "{column} is \"{:.40}\", which is not a number",
            cell.escape_debug().to_string()
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<[Option<f64>; 2]>, String> {
        parse(text, ["time", "axis"], Ok).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn spreadsheets_forms_give_the_same_numbers() {
        let texts = [
            "time,axis\n1.5,\n",
            "# note\n\"AXIS\";\"Time\"\n\n;1,5\n;",
            ",remark,time\n0,\"a, b\", 1.5 ",
            "time\taxis\n15e-1\t",
        ];
        for text in texts {
            assert_eq!(rows(text), Ok(vec![[Some(1.5), None]]), "{text}");
        }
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
            ("time\n1,5", "line 2: there are more cells"),
            ("time,axis\n1", "line 2: there are fewer cells"),
        ];
        for (text, cause) in faults {
            assert!(rows(text).unwrap_err().contains(cause), "{:?}", rows(text));
        }
    }
}
