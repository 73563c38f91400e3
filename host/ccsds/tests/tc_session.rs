//! A session against FARMs, over a simulated link with delay and loss.

use std::collections::VecDeque;
use std::num::NonZeroU8;
use std::time::Duration;

use framelock_ccsds::tc::farm::{Disposition, Farm, Window};
use framelock_ccsds::tc::fop::{self, Alert};
use framelock_ccsds::tc::session::{Event, Failure, Outcome, Session, Settings, Spacing, Step};
use framelock_ccsds::tc::{Content, Frame};

const WINDOW: Window = Window { positive: 50, negative: 50 };
const TICK: Duration = Duration::from_millis(10);
const DELAY: usize = 4;

#[derive(Default)]
struct Run {
    /// The step of each command that the spacecraft acted on, and when.
    arrived: Vec<(usize, Duration)>,
    outcomes: Vec<Outcome>,
    failure: Option<Failure>,
}

/// `meddle` may do anything to the FARMs at each tick, and says how lossy the link then is.
fn run(steps: &[Step<'_>], seed: u64, mut meddle: impl FnMut(u32, &mut [Farm; 2]) -> f64) -> Run {
    let [window, transmission_limit] = [10, 30].map(|number| NonZeroU8::new(number).unwrap());
    let fop = fop::Settings { window, timeout: 30 * TICK, transmission_limit, suspend: false };
    let mut session = Session::new(steps.to_vec(), Settings::new(fop, 2000 * TICK));
    let mut random = fastrand::Rng::with_seed(seed);
    let mut farms = [0, 1].map(|channel| Farm::new(channel, WINDOW, random.u8(..)));
    let (mut up, mut down) = (VecDeque::from(vec![None; DELAY]), VecDeque::from(vec![None; DELAY]));
    let mut run = Run::default();
    for tick in 0.. {
        let (now, loss) = (tick * TICK, meddle(tick, &mut farms));
        up.push_back(session.transmit(now).filter(|_| random.f64() >= loss));
        if let Some(bytes) = up.pop_front().flatten() {
            let frame = Frame::parse(&bytes).unwrap();
            let farm = farms.get_mut(usize::from(frame.channel));
            let buffer = random.f64() >= loss / 10.0;
            if farm.is_none_or(|farm| farm.receive(&frame, buffer) == Disposition::Accepted) {
                let step = steps.iter().position(|step| step.frame.content == frame.content);
                run.arrived.extend(step.map(|step| (step, now)));
            }
        }
        farms.iter_mut().filter(|_| tick % 7 == 0).for_each(Farm::release);
        down.push_back(Some(farms[tick as usize % 2].clcw()).filter(|_| random.f64() >= loss));
        down.pop_front().flatten().into_iter().for_each(|clcw| session.report(clcw, now));
        for event in session.events() {
            if let Event::Settled(step, outcome) = event {
                assert_eq!(step, run.outcomes.len());
                run.outcomes.push(outcome);
            }
        }
        if session.is_over() && up.iter().all(Option::is_none) {
            break;
        }
    }
    Run { failure: session.failure().cloned(), ..run }
}

fn step(channel: u8, content: Content<'static>) -> Step<'static> {
    Step::new(Frame { spacecraft: 0x9A, channel, sequence: 0, content })
}

/// Data that no other step has.
fn data(number: u16) -> &'static [u8] {
    Vec::leak(number.to_be_bytes().to_vec())
}

fn sequenced(number: u16) -> Step<'static> {
    step(0, Content::Sequenced(data(number)))
}

fn lock_out(farm: &mut Farm) {
    let sequence = farm.clcw().report.wrapping_add(128);
    farm.receive(
        &Frame { spacecraft: 0, channel: 0, sequence, content: Content::Sequenced(&[0]) },
        true,
    );
}

fn order(run: &Run) -> Vec<usize> {
    run.arrived.iter().map(|(step, _)| *step).collect()
}

#[test]
fn commands_arrive_once_in_order_and_spaced_through_loss_waits_and_lockouts() {
    let mut plan = Vec::from_iter((0..300).map(sequenced));
    for (_, step) in plan.iter_mut().enumerate().filter(|(index, _)| index % 40 >= 37) {
        step.frame.channel = 1;
        step.spacing = Some(Spacing::new("MODIS", Duration::from_millis(501)));
    }
    for seed in 0..100 {
        let run = run(&plan, seed, |tick, farms| {
            farms.iter_mut().filter(|_| tick % 400 == seed as u32).for_each(lock_out);
            0.2
        });
        assert_eq!((order(&run), &run.failure), ((0..300).collect(), &None), "seed {seed}");
        assert_eq!(run.outcomes, [Outcome::Accepted; 300]);
        for pair in run.arrived.windows(2).filter(|pair| pair[1].0 % 40 > 37) {
            assert!(pair[1].1 - pair[0].1 > Duration::from_millis(500));
        }
    }
}

#[test]
fn when_the_link_dies_every_outcome_is_still_true() {
    let plan = Vec::from_iter((0..60).map(sequenced));
    let mut unknown = 0;
    for seed in 0..200 {
        let run = run(&plan, seed, |tick, farms| {
            farms.iter_mut().filter(|_| tick == 25).for_each(lock_out);
            if tick > seed as u32 / 2 { 1.0 } else { 0.2 }
        });
        assert!(run.failure.is_some() && order(&run).into_iter().eq(0..run.arrived.len()));
        for (step, outcome) in run.outcomes.iter().enumerate() {
            match outcome {
                Outcome::Accepted => assert!(step < run.arrived.len()),
                Outcome::Refused(_) => assert!(step >= run.arrived.len()),
                _ => unknown += 1,
            }
        }
    }
    assert!(unknown > 0);
}

#[test]
fn type_b_frames_are_confirmed_by_their_counter_and_a_wait_is_kept() {
    let mut plan = [
        step(0, Content::SetVr(200)),
        sequenced(1),
        step(0, Content::Expedited(data(2))),
        step(17, Content::Expedited(data(3))),
        sequenced(4),
        sequenced(5),
    ];
    plan[3].has_farm = false;
    plan[5].wait = Duration::from_secs(30);
    let run = run(&plan, 0, |_, _| 0.0);
    let accepted: Vec<_> =
        run.outcomes.iter().map(|&outcome| outcome == Outcome::Accepted).collect();
    assert_eq!(accepted, [true, true, true, false, true, true]);
    assert_eq!((order(&run), run.failure), ((0..6).collect(), None));
    assert!(run.arrived[5].1 - run.arrived[4].1 >= Duration::from_secs(30));
}

#[test]
fn a_lost_bypass_command_is_not_sent_twice_and_stops_the_plan() {
    let plan = [step(0, Content::Expedited(data(0))), sequenced(1)];
    let run = run(&plan, 0, |tick, _| if tick == DELAY as u32 + 1 { 1.0 } else { 0.0 });
    assert!(matches!(run.outcomes[..], [Outcome::Unknown(_), Outcome::Refused(_)]));
    assert_eq!(run.arrived, []);
}

#[test]
fn another_station_moving_the_sequence_stops_the_plan() {
    let plan = Vec::from_iter((0..60).map(sequenced));
    let run = run(&plan, 0, |tick, [farm, _]| {
        if tick == 20 {
            let content = Content::SetVr(farm.clcw().report.wrapping_add(30));
            farm.receive(&Frame { spacecraft: 0, channel: 0, sequence: 0, content }, true);
        }
        0.0
    });
    assert_eq!(run.failure, Some(Failure::Alert(0, Alert::Report)));
}
