//! `status.csv` and `alarms.csv`.

use std::collections::BTreeMap;

use framelock_missions::ace::health::{self, Level, Side, VARIABLES};
use framelock_missions::ace::status::{FFT_FIELDS, FIELDS, HALF_FIELDS, SNAPSHOT_FIELDS};
use framelock_missions::ace::sync::Found;
use serde_json::{Value, json};

use super::options::Options;
use super::part::{MAJOR_FRAME, Part, end_row};
use crate::error::{Context, Result, bail};
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::product::Findings;
use crate::sheet;
use crate::table::Table;

const ALARM_COLUMNS: [&str; 8] =
    ["major_frame", "time_s", "variable", "value", "unit", "level", "response", "restarts"];

/// The first minor frame of each half of a major frame.
const HALVES: [usize; 2] = [0, 8];

/// The four analog channels in volts, by major frame.
type Analog = BTreeMap<u32, [Option<f64>; 4]>;

pub(super) fn read_analog(options: &Options) -> Result<Analog> {
    let Some(path) = &options.analog else { return Ok(Analog::new()) };
    let columns = [
        "major_frame",
        "sensor_a_temp_v",
        "sensor_b_temp_v",
        "sensor_a_heater_v",
        "sensor_b_heater_v",
    ];
    let rows = sheet::read(path, columns, None, |[frame, volts @ ..]| {
        let frame = frame.filter(|&frame| f64::from(frame as u32 & 0xFF_FFFF) == frame);
        Ok((frame.context("major_frame must be a whole number from 0 to 16777215")? as u32, volts))
    })?;
    let mut analog = Analog::new();
    for (frame, volts) in rows {
        if analog.insert(frame, volts).is_some() {
            bail!("{}: major frame {frame} comes twice", path.display());
        }
    }
    Ok(analog)
}

pub(super) struct StatusTables {
    clock: Clock,
    side: Option<Side>,
    watts_per_volt: f64,
    analog: Analog,
    analog_used: u64,
    status: Table,
    alarms: Table,
    levels: [Level; VARIABLES.len()],
    /// How often each variable went into each alarm, by the names of both.
    raised: BTreeMap<(&'static str, &'static str), u64>,
}

impl StatusTables {
    pub(super) fn new(options: &Options, clock: &Clock, out: &OutputDir) -> Result<Self> {
        let mut columns = vec!["major_frame".to_owned(), "time_s".to_owned()];
        for half in 1..=HALVES.len() {
            columns.extend(HALF_FIELDS.iter().map(|field| format!("{}_{half}", field.name)));
        }
        let fields = [FIELDS, SNAPSHOT_FIELDS, FFT_FIELDS].into_iter().flatten();
        columns.extend(fields.map(|field| field.name.to_owned()));
        for variable in &VARIABLES {
            columns.extend([variable.unit, "alarm"].map(|end| format!("{}_{end}", variable.name)));
        }
        columns.extend(["near_gap", "restarts"].map(str::to_owned));
        Ok(Self {
            clock: clock.clone(),
            side: options.side,
            watts_per_volt: options.heater_watts_per_volt,
            analog: read_analog(options)?,
            analog_used: 0,
            status: clock.table(out, "ace-mag/status.csv", columns),
            alarms: clock.table(out, "ace-mag/alarms.csv", ALARM_COLUMNS),
            levels: [Level::Nominal; VARIABLES.len()],
            raised: BTreeMap::new(),
        })
    }

    /// Writes a row if the variable's level has changed.
    fn watch(&mut self, found: &Found, n: usize, value: f64) -> Result<()> {
        let (variable, micros) = (&VARIABLES[n], found.number * MAJOR_FRAME);
        let level = variable.level(value);
        if std::mem::replace(&mut self.levels[n], level) == level {
            return Ok(());
        } else if level != Level::Nominal {
            *self.raised.entry((variable.name, level.name())).or_default() += 1;
        }
        let row = self.alarms.int(found.frame.status.counter()).fixed(micros, 6);
        row.text(variable.name).real(value).text(variable.unit).text(level.name());
        row.text(if level.is_red() { variable.red_response } else { "" });
        end_row(row, &self.clock, Some(micros), found.restarts)
    }
}

impl Part for StatusTables {
    fn add(&mut self, found: &Found) -> Result<()> {
        let (status, micros) = (&found.frame.status, found.number * MAJOR_FRAME);
        let volts = self.analog.get(&status.counter()).filter(|_| found.restarts == 0).copied();
        self.analog_used += u64::from(volts.is_some());
        let side = self.side.unwrap_or(Side::A);
        let values = health::values(status, side, volts.unwrap_or_default(), self.watts_per_volt);
        let row = self.status.int(status.counter()).fixed(micros, 6);
        for minor in HALVES {
            row.fields(HALF_FIELDS, status.half(minor).bytes());
        }
        row.fields(FIELDS, &status.0)
            .fields(SNAPSHOT_FIELDS, &status.0)
            .fields(FFT_FIELDS, &status.0);
        for (variable, value) in VARIABLES.iter().zip(values) {
            row.real(value.unwrap_or(f64::NAN))
                .optional(value.map(|value| variable.level(value).name()));
        }
        end_row(row.flag(found.near_gap), &self.clock, Some(micros), found.restarts)?;
        let mut known = values.into_iter().enumerate().filter_map(|(n, value)| Some((n, value?)));
        known.try_for_each(|(n, value)| self.watch(found, n, value))
    }

    fn finish(mut self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        figures["processor_side"] =
            json!(self.side.map_or("A, assumed", |side| ["A", "B"][side as usize]));
        figures["alarms"] = json!(self.raised.values().sum::<u64>());
        for ((variable, level), times) in &self.raised {
            findings
                .warnings
                .push(format!("alarm: {variable} went {level} (times: {times}); see alarms.csv"));
        }
        if !self.analog.is_empty() && self.analog_used == 0 {
            findings
                .warnings
                .push("no row of the analog file is for a major frame of the input".into());
        }
        self.status.flush().and(self.alarms.flush())
    }
}
