//! When markings start and end, and what idle time is used for.

use super::*;

#[test]
fn a_marker_that_keeps_up_starts_at_the_soft_limit_and_needs_no_assists() {
    let history = Simulation::settled(options(Marking::Concurrent, Some(LIMIT)), STEADY);
    assert!(history.cycles >= 10);
    assert!(history.starts.iter().all(|&cause| cause == Cause::SoftLimit), "{:?}", history.starts);
    assert_eq!((history.assisted, history.last_resorts), (0, 0));
}

#[test]
fn a_burst_of_allocation_starts_a_marking_only_if_it_lasts() {
    let mut policy = policy_after(options(Marking::Concurrent, Some(LIMIT)), 64 * MIB, 64 * MIB);
    let mut starts_after = |ticks, speed| {
        let (nursery, interval) = (policy.nursery(), seconds(policy.nursery(), speed));
        let sample = ScavengeSample { nursery, promoted: nursery, interval, ..Default::default() };
        let now = Occupancy { committed: 65 * MIB, old: 65 * MIB, ..Occupancy::default() };
        (0..ticks).for_each(|_| policy.after_scavenge(sample, now));
        policy.on_allocation(SWEPT, STEP).is_some()
    };
    assert!(!starts_after(100, 1e9));
    assert!(!starts_after(4, 2e10));
    assert!(starts_after(10_000, 2e10));
}

#[test]
fn every_mode_uses_most_of_a_fixed_heap_and_never_all_of_it() {
    for marking in [Marking::Concurrent, Marking::Incremental, Marking::StopTheWorld] {
        let history = Simulation::settled(options(marking, Some(LIMIT)), STEADY);
        assert!((LIMIT * 3 / 4..LIMIT).contains(&history.peak_old), "{marking}");
        assert_eq!(history.last_resorts, 0, "{marking}");
    }
}

#[test]
fn a_marking_that_cannot_end_late_is_left_less_room_until_that_has_proved_too_little() {
    const FREE: usize = LIMIT / 2;
    let [concurrent, mut stopping] = [Marking::Concurrent, Marking::StopTheWorld].map(|marking| {
        let options = Options { nursery: Some(MIB / 4), ..options(marking, Some(LIMIT)) };
        policy_after(options, LIMIT - FREE, LIMIT - FREE)
    });
    assert_eq!(FREE - concurrent.budget.headroom(), FREE / 16);
    assert_eq!(FREE - stopping.budget.headroom(), FREE / 64);
    assert!(!stopping.gives_up());
    assert_eq!(FREE - stopping.budget.headroom(), FREE / 16);
}

#[test]
fn mutators_assist_a_slow_marker_so_that_the_world_need_not_stop() {
    let slow = Program { marking: 5e7, ..STEADY };
    let history = Simulation::settled(options(Marking::Concurrent, Some(LIMIT)), slow);
    assert!(history.assisted > history.cycles * slow.live / 2);
    assert_eq!(history.last_resorts, 0);
}

#[test]
fn a_sudden_rise_in_survival_is_met_without_a_last_resort() {
    let calm = Program { survival: 0.15, ..STEADY };
    let mut simulation = Simulation::new(options(Marking::Concurrent, Some(LIMIT)), calm);
    simulation.run(8 << 30);
    simulation.program.survival = 0.9;
    let history = simulation.run(4 << 30);
    assert!(history.cycles >= 10 && history.peak_old < LIMIT);
    assert_eq!(history.last_resorts, 0);
}

#[test]
fn a_marking_that_gets_nowhere_ends_in_a_last_resort_before_the_heap_is_full() {
    let mut simulation = Simulation::new(options(Marking::Incremental, Some(LIMIT)), STEADY);
    simulation.old = STEADY.live;
    simulation.start(Cause::Requested);
    loop {
        match simulation.policy.on_allocation(simulation.progress(), STEP).unwrap() {
            (_, Cause::LastResort) => break,
            (Action::Finish { .. }, _) => simulation.policy.final_pause_gave_up(),
            _ => {}
        }
        assert!(simulation.old < LIMIT);
        simulation.nursery = simulation.policy.nursery();
        simulation.scavenge();
    }
    assert!(simulation.old > LIMIT * 3 / 4);
}

#[test]
fn without_promotion_there_is_no_major_collection() {
    let transient = Program { survival: 0.0, ..STEADY };
    assert_eq!(Simulation::settled(options(Marking::Concurrent, None), transient).cycles, 0);
}

#[test]
fn markers_that_run_dry_far_too_soon_are_believed_only_the_second_time() {
    let finishes_after = |reports: &[usize]| {
        let mut policy =
            policy_after(options(Marking::Concurrent, Some(LIMIT)), 64 * MIB, 64 * MIB);
        policy.start_cycle(Duration::ZERO);
        let report = |&marked: &usize| {
            let phase = Phase::Marking { marked, drained: true, bailed_out: false };
            let next = policy.on_allocation(Progress { phase, ..SWEPT }, STEP);
            matches!(next, Some((Action::Finish { .. }, Cause::Marked)))
        };
        Vec::from_iter(reports.iter().map(report))
    };
    assert_eq!(finishes_after(&[MIB, MIB]), [false, true]);
    assert_eq!(finishes_after(&[60 * MIB]), [true]);
}

#[test]
fn a_marking_that_needs_half_of_the_free_room_still_ends_near_the_limit() {
    let tight =
        Program { live: LIMIT / 2, survival: 1.0, marking: 4.0 * STEADY.allocation, ..STEADY };
    let history = Simulation::settled(options(Marking::Concurrent, Some(LIMIT)), tight);
    assert!(history.peak_old > LIMIT / 8 * 7, "{}", history.peak_old as f64 / LIMIT as f64);
    assert_eq!(history.last_resorts, 0);
}

#[test]
fn the_final_pause_gives_up_a_bounded_number_of_times() {
    let mut simulation = Simulation::new(options(Marking::Concurrent, None), STEADY);
    simulation.start(Cause::Requested);
    let mut patience = || {
        let action = simulation.policy.on_allocation(simulation.progress(), STEP);
        simulation.policy.final_pause_gave_up();
        let Some((Action::Finish { patience }, _)) = action else { panic!("{action:?}") };
        patience.is_some()
    };
    assert_eq!([patience(), patience(), patience(), patience()], [true, true, true, false]);
}

#[test]
fn a_marking_waits_for_the_sweep_which_mutators_hurry_along() {
    let mut simulation = Simulation::new(options(Marking::Concurrent, Some(LIMIT)), STEADY);
    simulation.old = LIMIT * 15 / 16;
    simulation.scavenge();
    let mut next = |phase| {
        simulation.policy.on_allocation(Progress { phase, nursery: MIB, external: 0 }, STEP)
    };
    assert!(matches!(next(Phase::Sweeping), Some((Action::Sweep { .. }, _))));
    assert_eq!(next(Phase::Swept), Some((Action::Start, Cause::HardLimit)));
}

#[test]
fn idle_time_takes_a_scavenge_only_if_it_is_due_and_fits() {
    let fixed =
        Options { nursery: Some(16 * MIB), ..options(Marking::Concurrent, Some(8 * LIMIT)) };
    let mut simulation = Simulation::new(fixed, STEADY);
    simulation.run(1 << 30);
    simulation.scavenge();
    let mut frame = |nursery, millis| {
        let progress = Progress { phase: Phase::Swept, nursery, external: 0 };
        simulation.policy.begin_idle(progress, Duration::ZERO, Duration::from_millis(millis));
        simulation.policy.when_idle(progress, Duration::from_millis(millis))
    };
    frame(0, 0);
    assert_eq!(frame(4 * MIB, 10), None, "the nursery will last another frame");
    assert_eq!(frame(12 * MIB, 10), Some(Action::Scavenge));
    assert_eq!(frame(15 * MIB, 1), None, "it would take 1.6 ms");
}

#[test]
fn a_marking_that_gets_nowhere_ends_when_nearly_empty_pages_pile_up() {
    let mut policy = policy_after(options(Marking::Concurrent, None), MIB, MIB);
    policy.start_cycle(Duration::ZERO);
    let phase = Phase::Marking { marked: 0, drained: false, bailed_out: false };
    let last_resort = Some((Action::Finish { patience: None }, Cause::LastResort));
    let ends_at = (1..1000).find(|mib| {
        let now =
            Occupancy { committed: MIB + mib * MIB, old: MIB + mib * 64, ..Occupancy::default() };
        policy.after_scavenge(ScavengeSample::default(), now);
        policy.on_allocation(Progress { phase, ..SWEPT }, STEP) == last_resort
    });
    assert!(ends_at.is_some_and(|mib| (32..100).contains(&mib)), "{ends_at:?}");
}
