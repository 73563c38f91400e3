//! What a trial is asked, and what it answers.

use std::ops::Range;
use std::sync::Arc;

use crate::form::{Form, FormHints};
use crate::link::Downlink;
use crate::notice::Notice;

/// What is known before a trial.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    /// The link that the user gave.
    pub(crate) link: Option<&'a Downlink>,
    pub(crate) hints: &'a FormHints,
    /// The links that have had good frames in this input, each with its latest form.
    pub(crate) heard: &'a [(Arc<Downlink>, Form)],
}

/// How much of a trial's sample there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sample {
    /// More is on its way, so only clear evidence decides.
    Growing,
    /// It is full, or the input has paused, or a good frame comes next.
    Complete,
    /// The input has ended.
    Last,
}

/// A link and a form that give frames.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) downlink: Arc<Downlink>,
    pub(crate) form: Form,
    /// The input from its first frame in the sample to the sample's end.
    pub(crate) frames: Range<u64>,
    /// Whether the evidence is enough to take the engine from another finding. It is not if the
    /// frames all failed, or could be damaged frames of a link that has been heard.
    pub(crate) is_proved: bool,
    /// A doubt that the operator should hear of.
    pub(crate) notice: Option<Notice>,
}

impl Finding {
    /// A link and a form that are taken on trust, from `position` on.
    pub(crate) fn assumed(downlink: Arc<Downlink>, form: Form, position: u64) -> Self {
        Self { downlink, form, frames: position..position, is_proved: false, notice: None }
    }

    /// Whether it is in `form`, but for the gap between CADUs, which a few frames cannot show.
    pub(crate) fn is_in(&self, form: Form) -> bool {
        let coding = self.form.coding.with_gap(form.coding.gap());
        coding.is_ok_and(|coding| Form { coding, ..self.form } == form)
    }

    /// Whether `other` is the same link in the same form, found in some of the same input.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.downlink.is_same_link(&other.downlink)
            && self.is_in(other.form)
            && self.frames.start <= other.frames.end
            && other.frames.start <= self.frames.end
    }
}
