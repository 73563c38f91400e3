//! CSV files that pandas and spreadsheets open as they are.

use std::fmt::Display;
use std::io::{Seek, SeekFrom, Write};

use framelock_missions::layout::{Field, Value};

use crate::error::Result;
use crate::output::OutputDir;

const BUFFER_LEN: usize = 64 << 10;

/// A CSV file. One that gets no row is not created.
///
/// Only whole rows reach the file, and it is open only while they are written, so there may be
/// any number of tables. The owner must call [`Table::flush`] at the end.
pub(crate) struct Table {
    out: OutputDir,
    path: String,
    buffer: Vec<u8>,
    rows: u64,
    /// Once a write has failed, nothing more is added: that would hide a hole.
    failed: bool,
}

impl Table {
    /// A table at `path` in the output folder, such as `emfisis/mag.csv`.
    pub(crate) fn new(
        out: &OutputDir,
        path: &str,
        columns: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let (out, path) = (out.clone(), path.to_owned());
        let mut table = Self { out, path, buffer: Vec::new(), rows: 0, failed: false };
        for column in columns {
            table.text(column.as_ref());
        }
        table.end_line();
        table
    }

    #[inline]
    pub(crate) fn int(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.buffer.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
        self.empty()
    }

    /// Writes `scaled` / 10^`decimals`, with 1 to 18 decimals: `fixed(-1250, 3)` is `-1.250`.
    #[inline]
    pub(crate) fn fixed(&mut self, scaled: i64, decimals: u32) -> &mut Self {
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(scaled.unsigned_abs()).as_bytes();
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals as usize));
        if scaled < 0 {
            self.buffer.push(b'-');
        }
        self.buffer.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
        self.buffer.push(b'.');
        self.buffer.resize(self.buffer.len() + decimals as usize - fraction.len(), b'0');
        self.buffer.extend_from_slice(fraction);
        self.empty()
    }

    /// Writes a number rounded to 1 to 18 decimals. One that is not finite is left empty.
    #[inline]
    pub(crate) fn rounded(&mut self, value: f64, decimals: u32) -> &mut Self {
        let scaled = (value * 10u64.pow(decimals) as f64).round();
        if scaled.abs() < 1e18 { self.fixed(scaled as i64, decimals) } else { self.real(value) }
    }

    /// Writes the fewest digits that read back as `value`. One that is not finite is left empty.
    pub(crate) fn real(&mut self, value: f64) -> &mut Self {
        if value.is_finite() { self.display(format_args!("{value:?}")) } else { self.empty() }
    }

    /// Writes 1 or 0.
    #[inline]
    pub(crate) fn flag(&mut self, value: bool) -> &mut Self {
        self.buffer.push(b'0' + u8::from(value));
        self.empty()
    }

    /// Writes any text. What a spreadsheet would run as a formula gets an apostrophe in front.
    pub(crate) fn text(&mut self, text: &str) -> &mut Self {
        let formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
        let guard = if formula { "'" } else { "" };
        if text.contains([',', ';', '"', '\t', '\r', '\n']) {
            return self.display(format_args!("\"{guard}{}\"", text.replace('"', "\"\"")));
        }
        self.buffer.extend_from_slice(guard.as_bytes());
        self.buffer.extend_from_slice(text.as_bytes());
        self.empty()
    }

    /// Writes bytes as `0x0A1B`. Without the prefix, readers would take some for decimal numbers.
    pub(crate) fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        match bytes {
            [] => self.empty(),
            _ => self.display(format_args!("0x{}", hex::encode_upper(bytes))),
        }
    }

    /// Writes a value that needs no quoting, such as a time.
    pub(crate) fn display(&mut self, value: impl Display) -> &mut Self {
        // Writing to memory cannot fail.
        let _ = write!(self.buffer, "{value}");
        self.empty()
    }

    /// Writes bytes of text that need no quoting, faster than [`Table::display`] does.
    #[inline]
    pub(crate) fn plain(&mut self, text: &[u8]) -> &mut Self {
        self.buffer.extend_from_slice(text);
        self.empty()
    }

    /// Writes a value that needs no quoting, or leaves the cell empty.
    pub(crate) fn optional(&mut self, value: Option<impl Display>) -> &mut Self {
        match value {
            Some(value) => self.display(value),
            None => self.empty(),
        }
    }

    /// Writes a cell for each field of a layout. Those past the end of `bytes` are left empty.
    pub(crate) fn fields(&mut self, layout: &[Field], bytes: &[u8]) -> &mut Self {
        for field in layout {
            match field.read(bytes) {
                Some(Value::Integer(count)) => self.int(count),
                Some(Value::Real(value)) => self.rounded(value, 6),
                Some(Value::Name(name)) => self.text(name),
                None => self.empty(),
            };
        }
        self
    }

    #[inline]
    pub(crate) fn empty(&mut self) -> &mut Self {
        self.buffer.push(b',');
        self
    }

    #[inline]
    pub(crate) fn end_row(&mut self) -> Result<()> {
        self.end_line();
        self.rows += 1;
        if self.buffer.len() >= BUFFER_LEN { self.flush() } else { Ok(()) }
    }

    pub(crate) fn rows(&self) -> u64 {
        self.rows
    }

    /// Hands the rows so far to the operating system.
    pub(crate) fn flush(&mut self) -> Result<()> {
        if self.failed {
            self.buffer.clear();
        }
        if self.rows == 0 || self.buffer.is_empty() {
            return Ok(());
        }
        let mut file = self.out.append(&self.path)?;
        let len = file.seek(SeekFrom::End(0))?;
        let written = file.write_all(&self.buffer).inspect_err(|_| {
            // Half a row could be read as a whole one with a wrong last number.
            let _ = file.stream_position().and_then(|end| file.take_back((end - len) as usize));
        });
        self.buffer.clear();
        self.failed = written.is_err();
        Ok(written?)
    }

    /// Turns the comma after the last cell into the line's end.
    fn end_line(&mut self) {
        self.buffer.pop();
        self.buffer.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Destination;

    #[test]
    fn cells_read_back_and_only_a_row_makes_a_file() {
        let folder = tempfile::tempdir().unwrap();
        let out = Destination::new(folder.path()).create().unwrap();
        let mut table = Table::new(&out, "t.csv", ["a", "b,c"]);
        table.flush().unwrap();
        assert!(!folder.path().join("t.csv").exists());

        table.fixed(-5, 3).fixed(i64::MIN, 1).rounded(-0.004, 2).rounded(f64::NAN, 2).real(1e-30);
        table.end_row().unwrap();
        table.flush().unwrap();
        table.text(" =1+1").text("@\"x\"\n").hex(&[0, 0x1E]).empty().end_row().unwrap();
        table.flush().unwrap();
        assert_eq!(
            std::fs::read_to_string(folder.path().join("t.csv")).unwrap(),
            "a,\"b,c\"\n-0.005,-922337203685477580.8,0.00,,1e-30\n' =1+1,\"'@\"\"x\"\"\n\",0x001E,\n"
        );
    }
}
