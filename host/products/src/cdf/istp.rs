//! What a file holds, and the attributes that the ISTP guidelines describe it with.

use framelock_ccsds::time::Utc;

use super::format::{Attributes, Description, Entry, Extent, Type, Values};

/// TAI in microseconds since 1958 at TT2000's zero, which is 32.184 s before noon on 2000-01-01.
const J2000: i64 = (15_340 * 86_400 + 43_200) * 1_000_000 - 32_184_000;

/// The first day of 1972, counted from 1958. Before it, UTC was not a whole number of seconds from
/// TAI, and readers would give other times than the tables have.
pub(super) const FIRST_DAY: u16 = 5113;

/// The TT2000 of a time in microseconds of TAI since 1958, up to the year 2137.
#[inline]
pub(super) fn tt2000(tai: i64) -> i64 {
    (tai - J2000) * 1000
}

/// A spacecraft and its instrument.
pub(crate) struct Mission {
    /// The folder of the instrument's files.
    pub(crate) folder: &'static str,
    /// The spacecraft's abbreviation, and its name.
    pub(crate) source: (&'static str, &'static str),
    pub(crate) group: &'static str,
    pub(crate) discipline: &'static str,
}

/// One kind of daily file.
pub(crate) struct Dataset {
    pub(crate) mission: &'static Mission,
    /// The part of the file's name that tells it from the mission's other kinds.
    pub(crate) name: String,
    pub(crate) description: String,
    /// What a record's time is the time of.
    pub(crate) epoch: &'static str,
    /// The variables after `Epoch`.
    pub(crate) variables: Vec<Variable>,
}

/// A variable with a value for each record.
#[derive(Clone, Copy)]
pub(crate) struct Variable {
    name: &'static str,
    pub(super) kind: Type,
    description: &'static str,
    units: &'static str,
    valid: (f64, f64),
    labels: Option<[&'static str; 3]>,
    is_support: bool,
}

impl Variable {
    /// A physical quantity, whose values lie in `valid`.
    pub(crate) const fn data(
        name: &'static str,
        kind: Type,
        units: &'static str,
        valid: (f64, f64),
        description: &'static str,
    ) -> Self {
        Self { name, kind, description, units, valid, labels: None, is_support: false }
    }

    /// A flag, a code or a count, from 0 to `highest`.
    pub(crate) const fn count(name: &'static str, highest: u32, description: &'static str) -> Self {
        let kind = if highest <= i8::MAX as u32 { Type::Int1 } else { Type::Int4 };
        Self::data(name, kind, "", (0.0, highest as f64), description).support()
    }

    /// The same variable, as one that plotting programs do not offer.
    pub(crate) const fn support(self) -> Self {
        Self { is_support: true, ..self }
    }

    /// The same variable, as a vector whose components have these labels.
    pub(crate) const fn vector(self, labels: [&'static str; 3]) -> Self {
        Self { labels: Some(labels), ..self }
    }

    pub(super) fn components(&self) -> usize {
        if self.labels.is_some() { 3 } else { 1 }
    }

    fn describe<'a>(&self, blocks: &'a [Extent], more: Attributes) -> Description<'a> {
        let Self { name, kind, valid: (least, most), .. } = *self;
        let format = match kind {
            Type::Real4 | Type::Real8 if most > 1e6 => "F17.6",
            Type::Real4 | Type::Real8 => "F14.6",
            Type::Tt2000 => "I20",
            _ => "I6",
        };
        let mut attributes = vec![
            ("FIELDNAM", name.into()),
            ("CATDESC", self.description.into()),
            ("VAR_TYPE", if self.is_support { "support_data" } else { "data" }.into()),
            ("UNITS", self.units.into()),
            ("FORMAT", format.into()),
            ("FILLVAL", Entry::number(kind, f64::NAN)),
            ("VALIDMIN", Entry::number(kind, least)),
            ("VALIDMAX", Entry::number(kind, most)),
        ];
        if !self.is_support {
            attributes.push(("DISPLAY_TYPE", "time_series".into()));
        }
        match self.labels {
            Some(_) => attributes.extend([
                ("DEPEND_1", CARTESIAN.into()),
                ("LABL_PTR_1", self.labels_name().as_str().into()),
            ]),
            None => attributes.push(("LABLAXIS", name.into())),
        }
        attributes.extend(more);
        let values = Values::Records { kind, components: self.components(), blocks };
        Description { name: name.to_owned(), values, attributes }
    }

    fn labels_name(&self) -> String {
        format!("label_{}", self.name)
    }
}

/// The variable that names the second dimension of every vector.
const CARTESIAN: &str = "cartesian";

fn labels<'a>(name: String, description: &str, texts: &'a [&'a str]) -> Description<'a> {
    let width = texts.iter().map(|text| text.len()).max().unwrap_or(1);
    let attributes = vec![
        ("FIELDNAM", name.as_str().into()),
        ("CATDESC", description.into()),
        ("VAR_TYPE", "metadata".into()),
        ("FORMAT", format!("A{width}").as_str().into()),
        ("FILLVAL", " ".into()),
    ];
    Description { name, values: Values::Labels(texts), attributes }
}

impl Dataset {
    /// `framelock` stands where the archives have the data's level, so that a file is never taken
    /// for one of theirs.
    pub(super) fn logical_source(&self) -> String {
        format!("{}_framelock_{}", self.mission.source.0.to_lowercase(), self.name)
    }

    /// The name, without `.cdf`, of the file for the day of `time`.
    pub(super) fn file_id(&self, time: Utc) -> String {
        format!("{}_{}_v01", self.logical_source(), time.calendar().format("%Y%m%d"))
    }

    pub(super) fn globals(&self, file_id: &str) -> Attributes {
        let Self { mission: Mission { source: (short, long), group, discipline, .. }, .. } = self;
        let not_theirs = "None: this is not a product of the instrument's team";
        let texts: [(_, &str); 15] = [
            ("Project", "ISTP>International Solar-Terrestrial Physics"),
            ("Discipline", discipline),
            ("Mission_group", group),
            ("Source_name", &format!("{short}>{long}")),
            ("Data_type", "FRAMELOCK>Decoded from telemetry by framelock"),
            ("Descriptor", &format!("{}>{}", self.name.to_uppercase(), self.description)),
            ("Data_version", "1"),
            ("Instrument_type", "Magnetic Fields (space)"),
            ("Logical_source", &self.logical_source()),
            ("Logical_source_description", &self.description),
            ("Logical_file_id", file_id),
            ("PI_name", not_theirs),
            ("PI_affiliation", not_theirs),
            ("Generated_by", concat!("framelock ", env!("CARGO_PKG_VERSION"))),
            (
                "TEXT",
                "Decoded from raw telemetry. This is not the archive's level 2 data: it has only \
                 the calibration and the clock correction that the user of framelock gave.",
            ),
        ];
        texts.into_iter().map(|(name, text)| (name, text.into())).collect()
    }

    /// Describes `Epoch`, the variables and their labels. `blocks` starts with those of `Epoch`.
    pub(super) fn describe<'a>(
        &'a self,
        blocks: &'a [Vec<Extent>],
        increasing: bool,
    ) -> Vec<Description<'a>> {
        let valid = [FIRST_DAY, u16::MAX].map(|day| tt2000(i64::from(day) * 86_400_000_000) as f64);
        let epoch = Variable::data("Epoch", Type::Tt2000, "ns", valid.into(), self.epoch).support();
        let mut of_time = vec![("TIME_BASE", "J2000".into())];
        of_time.extend(increasing.then(|| ("MONOTON", "INCREASE".into())));
        let mut all = vec![epoch.describe(&blocks[0], of_time)];
        for (variable, blocks) in self.variables.iter().zip(&blocks[1..]) {
            all.push(variable.describe(blocks, vec![("DEPEND_0", "Epoch".into())]));
        }
        for variable in &self.variables {
            let label = |texts| labels(variable.labels_name(), "The components' labels", texts);
            all.extend(variable.labels.as_ref().map(|texts| label(&texts[..])));
        }
        all.push(labels(CARTESIAN.to_owned(), "The components of a vector", &["x", "y", "z"]));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are those of cdflib's `compute_tt2000`.
    #[test]
    fn tt2000_counts_leap_seconds() {
        for (time, nanoseconds) in [
            ("2000-01-01T11:58:55.816", 0),
            ("2016-12-31T23:59:60.500", 536_500_868_684_000_000),
            ("2017-01-01T00:00:00", 536_500_869_184_000_000),
        ] {
            let utc = Utc::from_calendar(time.parse().unwrap()).unwrap();
            assert_eq!(tt2000(utc.tai() as i64), nanoseconds, "{time}");
        }
    }
}
