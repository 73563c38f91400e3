//! The internal records of a version 3 CDF file with zVariables and no compression.
//!
//! ```text
//! head: magic, CDR, GDR │ blocks of values (VVRs) │ tail: VXRs, zVDRs, AEDRs, ADRs
//! ```
//!
//! The tail describes and indexes the blocks, and the head points into the tail, so both are made
//! last. Records' own fields are big-endian. Values are little-endian, as the CDR declares.

/// Bytes of the magic numbers, the CDF descriptor (CDR) and the global descriptor (GDR).
pub(super) const HEAD_LEN: u64 = 8 + CDR_LEN + 84;
const CDR_LEN: u64 = 312;

/// Bytes at the start of every internal record: its length and its kind.
pub(super) const RECORD_HEADER_LEN: usize = 12;

const MAGIC: [u8; 8] = [0xCD, 0xF3, 0x00, 0x01, 0x00, 0x00, 0xFF, 0xFF];

/// The kinds of internal record.
const CDR: i32 = 1;
const GDR: i32 = 2;
const ADR: i32 = 4;
const GLOBAL_AEDR: i32 = 5;
const VXR: i32 = 6;
const VVR: i32 = 7;
const ZVDR: i32 = 8;
const VARIABLE_AEDR: i32 = 9;

/// The entries of an index record. NASA's library takes only a few, so the index is a tree.
const INDEX_ENTRIES: usize = 7;

/// The day after the last leap second that the file's times allow for.
const LEAP_SECONDS_UPDATED: i32 = 20_170_101;

/// ISTP's value for a real number that is not known. Converted to an integer, it stops at the type's
/// least value, which is that type's fill.
const FILL: f64 = -1e31;

/// The type of a value, with its code in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Int1 = 1,
    Int4 = 4,
    Real4 = 21,
    Real8 = 22,
    /// Nanoseconds of Terrestrial Time since noon on 2000-01-01.
    Tt2000 = 33,
    Char = 51,
}

impl Type {
    /// Appends a number. One that is NaN becomes ISTP's fill value for the type.
    #[inline]
    pub(super) fn push(self, bytes: &mut Vec<u8>, value: f64) {
        let value = if value.is_nan() { FILL } else { value };
        match self {
            Self::Int1 | Self::Char => bytes.push(value as i8 as u8),
            Self::Int4 => bytes.extend_from_slice(&(value as i32).to_le_bytes()),
            Self::Real4 => bytes.extend_from_slice(&(value as f32).to_le_bytes()),
            Self::Real8 => bytes.extend_from_slice(&value.to_le_bytes()),
            Self::Tt2000 => bytes.extend_from_slice(&(value as i64).to_le_bytes()),
        }
    }
}

/// An attribute's entry: text, or one number.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    kind: Type,
    bytes: Vec<u8>,
}

impl Entry {
    pub(super) fn number(kind: Type, value: f64) -> Self {
        let mut bytes = Vec::new();
        kind.push(&mut bytes, value);
        Self { kind, bytes }
    }
}

impl From<&str> for Entry {
    /// The format has no empty text, and ISTP writes a space for it.
    fn from(text: &str) -> Self {
        Self { kind: Type::Char, bytes: if text.is_empty() { " " } else { text }.into() }
    }
}

pub(super) type Attributes = Vec<(&'static str, Entry)>;

/// Where a run of a variable's records is: in one block, or under one index record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub(super) first: i32,
    pub(super) last: i32,
    pub(super) offset: u64,
}

pub(super) enum Values<'a> {
    /// One value, or one vector of this many components, for each record.
    Records { kind: Type, components: usize, blocks: &'a [Extent] },
    /// Texts that are the same for every record.
    Labels(&'a [&'a str]),
}

/// All that the tail says of a variable.
pub(super) struct Description<'a> {
    pub(super) name: String,
    pub(super) values: Values<'a>,
    pub(super) attributes: Attributes,
}

/// Fills in the header of a block whose values follow [`RECORD_HEADER_LEN`] spare bytes.
pub(super) fn close_block(block: &mut [u8]) {
    Record::close(block, VVR);
}

/// The head, and the tail that goes at the offset `end`.
pub(super) fn head_and_tail(
    end: u64,
    globals: &Attributes,
    variables: &[Description<'_>],
) -> (Vec<u8>, Vec<u8>) {
    let mut tail = Records { start: end, bytes: Vec::new() };
    // Each record in a list points to the next, so lists are written from their ends.
    let numbered = variables.iter().enumerate().rev();
    let first_variable = numbered.fold(0, |next, (number, each)| tail.variable(number, each, next));
    let attributes = by_attribute(globals, variables);
    let numbered = attributes.iter().enumerate().rev();
    let first_attribute =
        numbered.fold(0, |next, (number, each)| tail.attribute(number, each, next));

    let mut head = Records { start: 0, bytes: MAGIC.to_vec() };
    // Version 3.9, little-endian values, row-major, in a single file.
    let settings = [3, 9, 6, 0b11, 0, 0, 0, -1, -1];
    head.add(CDR, Record::new().offsets([8 + CDR_LEN]).ints(settings).name("Common Data Format"));
    let global = Record::new()
        .offsets([0, first_variable, first_attribute, end + tail.bytes.len() as u64])
        .ints([0, attributes.len() as i32, -1, 0, variables.len() as i32])
        .offsets([0])
        .ints([0, LEAP_SECONDS_UPDATED, -1]);
    head.add(GDR, global);
    (head.bytes, tail.bytes)
}

/// An attribute as the file has it, with its entries for all variables, by their numbers.
struct Attribute<'a> {
    name: &'static str,
    is_global: bool,
    entries: Vec<(i32, &'a Entry)>,
}

fn by_attribute<'a>(globals: &'a Attributes, variables: &'a [Description]) -> Vec<Attribute<'a>> {
    let mut all: Vec<Attribute<'a>> = (globals.iter())
        .map(|(name, entry)| Attribute { name, is_global: true, entries: vec![(0, entry)] })
        .collect();
    for (number, variable) in (0..).zip(variables) {
        for (name, entry) in &variable.attributes {
            match all.iter_mut().find(|attribute| attribute.name == *name) {
                Some(attribute) => attribute.entries.push((number, entry)),
                None => {
                    all.push(Attribute { name, is_global: false, entries: vec![(number, entry)] })
                }
            }
        }
    }
    all
}

/// Internal records, end to end from the offset `start`. Each method gives its record's offset.
struct Records {
    start: u64,
    bytes: Vec<u8>,
}

impl Records {
    fn add(&mut self, kind: i32, Record(mut record): Record) -> u64 {
        let offset = self.start + self.bytes.len() as u64;
        Record::close(&mut record, kind);
        self.bytes.extend(record);
        offset
    }

    fn variable(&mut self, number: usize, variable: &Description<'_>, next: u64) -> u64 {
        let (kind, elements, components, blocks) = match variable.values {
            Values::Records { kind, components, blocks } => (kind, 1, components, blocks.to_vec()),
            Values::Labels(labels) => {
                let width = labels.iter().map(|label| label.len()).max().unwrap_or(1);
                let text: String = labels.iter().map(|label| format!("{label:width$}")).collect();
                let offset = self.add(VVR, Record::new().bytes(text.as_bytes()));
                (Type::Char, width, labels.len(), vec![Extent { first: 0, last: 0, offset }])
            }
        };
        let last_record = blocks.last().map_or(-1, |block| block.last);
        let index = self.index(&blocks);
        let varies = i32::from(kind != Type::Char);
        let dimensions: &[i32] = if components > 1 { &[1, components as i32, -1] } else { &[0] };
        let record = Record::new()
            .offsets([next])
            .ints([kind as i32, last_record])
            .offsets([index, index])
            .ints([varies, 0, 0, -1, -1, elements as i32, number as i32])
            .offsets([u64::MAX])
            .ints([0])
            .name(&variable.name)
            .ints(dimensions.iter().copied());
        self.add(ZVDR, record)
    }

    /// Writes a tree of index records over `extents`, and gives its root, or 0 if there are none.
    fn index(&mut self, extents: &[Extent]) -> u64 {
        let above: Vec<_> = (extents.chunks(INDEX_ENTRIES))
            .map(|entries| {
                let record = Record::new()
                    .offsets([0])
                    .ints([entries.len() as i32; 2])
                    .ints(entries.iter().map(|entry| entry.first))
                    .ints(entries.iter().map(|entry| entry.last))
                    .offsets(entries.iter().map(|entry| entry.offset));
                let (first, last) = (entries[0].first, entries[entries.len() - 1].last);
                Extent { first, last, offset: self.add(VXR, record) }
            })
            .collect();
        match above[..] {
            [] => 0,
            [root] => root.offset,
            _ => self.index(&above),
        }
    }

    fn attribute(&mut self, number: usize, attribute: &Attribute<'_>, next: u64) -> u64 {
        let Attribute { name, is_global, entries } = attribute;
        let first = entries.iter().rev().fold(0, |next, &(owner, Entry { kind, bytes })| {
            let (elements, texts) = if *kind == Type::Char { (bytes.len(), 1) } else { (1, 0) };
            let fields = [number as i32, *kind as i32, owner, elements as i32, texts, 0, 0, -1, -1];
            let record = Record::new().offsets([next]).ints(fields).bytes(bytes);
            self.add(if *is_global { GLOBAL_AEDR } else { VARIABLE_AEDR }, record)
        });
        // There is a list of global entries, and one of zVariables' entries. Each has its head,
        // its length and its highest entry number.
        let used = (first, entries.len() as i32, entries.last().map_or(-1, |entry| entry.0));
        let (scope, global, own) =
            if *is_global { (1, used, (0, 0, -1)) } else { (2, (0, 0, -1), used) };
        let record = Record::new()
            .offsets([next, global.0])
            .ints([scope, number as i32, global.1, global.2, 0])
            .offsets([own.0])
            .ints([own.1, own.2, -1])
            .name(name);
        self.add(ADR, record)
    }
}

/// An internal record, field by field.
struct Record(Vec<u8>);

impl Record {
    fn new() -> Self {
        Self(vec![0; RECORD_HEADER_LEN])
    }

    fn close(record: &mut [u8], kind: i32) {
        let len = record.len() as u64;
        record[..8].copy_from_slice(&len.to_be_bytes());
        record[8..RECORD_HEADER_LEN].copy_from_slice(&kind.to_be_bytes());
    }

    fn ints(mut self, values: impl IntoIterator<Item = i32>) -> Self {
        self.0.extend(values.into_iter().flat_map(i32::to_be_bytes));
        self
    }

    fn offsets(mut self, values: impl IntoIterator<Item = u64>) -> Self {
        self.0.extend(values.into_iter().flat_map(u64::to_be_bytes));
        self
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    /// A text field of 256 bytes.
    fn name(self, name: &str) -> Self {
        let mut field = name.as_bytes().to_vec();
        field.resize(256, 0);
        self.bytes(&field)
    }
}
