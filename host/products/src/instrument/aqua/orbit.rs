//! `gbad-orbit.csv`, and the heading that it gives the pictures.

use framelock_missions::aqua::Content;
use framelock_missions::aqua::gbad::OrbitState;

use super::part::{Part, Report, Telemetry};
use super::track::Track;
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;

const COLUMNS: &str = "time_utc,sequence,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,plausible,layout";
const LAYOUT: &str = "not checked on flight data";

pub(super) struct Orbit {
    table: Table,
    track: Track,
    implausible: u64,
}

impl Orbit {
    pub(super) fn new(out: &OutputDir) -> Self {
        let table = Table::new(out, "aqua/gbad-orbit.csv", COLUMNS.split(','));
        Self { table, track: Track::default(), implausible: 0 }
    }
}

impl Part for Orbit {
    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()> {
        let Telemetry { packet, content, time, .. } = telemetry;
        let state = OrbitState::parse(packet).filter(|_| content == Some(Content::Gbad));
        let Some(state) = state else { return Ok(()) };
        let is_plausible = state.is_plausible();
        self.implausible += u64::from(!is_plausible);
        if let Some(tai) = time.filter(|_| is_plausible).map(|time| time.tai()) {
            self.track.add(tai, state);
        }
        let row = self.table.optional(time).int(packet.count());
        for value in state.position.into_iter().chain(state.velocity) {
            row.real(value);
        }
        row.flag(is_plausible).text(LAYOUT).end_row()
    }

    fn flush(&mut self) -> Result<()> {
        self.table.flush()
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        report.track = std::mem::take(&mut self.track);
        report.figure("gbad_orbit_states", self.table.rows());
        report.fault(
            "gbad_implausible_states",
            self.implausible,
            "GBAD packets that give no orbit like Aqua's (see aqua/gbad-orbit.csv)",
        );
        Ok(())
    }
}
