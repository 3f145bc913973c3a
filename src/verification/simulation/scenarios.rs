//! What must hold while packets are on their way, where the model, which waits for them, cannot see.

use super::{Conditions, Random, System};
use crate::entity::tests::scene::*;
use crate::verification::setting;

const LOSSY: Conditions = Conditions {
    delay: Duration::from_millis(4),
    loss_percent: 10,
    repair: Duration::from_millis(100),
};
const LEASE: Duration = Duration::from_millis(200);
/// Long enough for any repair, and for keepers to find each other.
const CALM: Duration = Duration::from_millis(3000);

/// One seed's system, with a participant in each process.
struct Run {
    nodes: Vec<Scene>,
    system: System,
    random: Random,
}

impl Run {
    fn pause(&mut self, up_to_ms: u64) {
        self.system.advance(Duration(self.random.below(ms(up_to_ms).0)));
    }

    fn calm(&self) {
        self.system.advance(CALM);
    }
}

fn for_each_seed(processes: usize, groups: &[Tune<'_>], scenario: impl Fn(&mut Run)) {
    let first = setting("VIGIL_MODEL_SEED", 1);
    for seed in first..first + setting("VIGIL_SCENARIOS", 20) {
        println!("VIGIL_MODEL_SEED={seed} VIGIL_SCENARIOS=1");
        let system = System::new(processes, LOSSY, seed);
        let nodes =
            system.processes.iter().map(|it| Scene::join(it.clone(), reading_type(), groups));
        scenario(&mut Run { nodes: nodes.collect(), system, random: Random(!seed) });
    }
}

fn matched(endpoint: &Shared, kind: Mask) -> i64 {
    endpoint.get(kind).current.value
}

fn impatient(qos: &mut Qos) {
    (qos.history.kind, qos.reliability.max_blocking_time) = (HistoryKind::KeepAll, Duration::ZERO);
}

#[test]
fn a_full_reader_holds_its_writer_back_and_a_best_effort_one_counts_its_gaps() {
    for_each_seed(3, &[], |run| {
        let writer = run.nodes[0].writer(&[&impatient]);
        let (full, lossy) =
            (run.nodes[1].reader(&[&limits(4, 1, 4)]), run.nodes[2].reader(&[&best_effort]));
        run.calm();
        let (mut written, mut taken) = (0, Vec::new());
        for round in 0..600 {
            written += i32::from(writer.try_put(1, written).is_ok());
            // For long stretches it takes nothing.
            if round % 300 < 100 && run.random.percent(30) {
                taken.extend(full.take_values());
            }
            run.pause(20);
        }
        assert!(written - (taken.len() as i32) < 100, "{written} written, {} taken", taken.len());
        run.calm();
        assert_fails!(writer.try_put(1, written), Timeout, "reader is full");
        (0..written).for_each(|_| taken.extend(full.take_values()));
        assert_eq!((taken, full.total(Mask::SAMPLE_LOST)), ((0..written).collect(), 0));
        run.calm();
        assert_eq!(writer.wait_for_acknowledgments(Duration::ZERO), Ok(()));
        let seen = lossy.take_values();
        assert!(seen.is_sorted_by(|one, next| one < next));
        let gaps = seen[seen.len() - 1] - seen[0] + 1 - seen.len() as i32;
        assert_eq!(lossy.total(Mask::SAMPLE_LOST), i64::from(gaps));
    });
}

#[test]
fn a_writer_is_alive_under_loss_and_lost_a_lease_after_a_crash() {
    use LivelinessKind::*;
    for_each_seed(2, &[], |run| {
        let kinds = [Automatic, ManualByParticipant, ManualByTopic];
        let writers = kinds.map(|kind| run.nodes[0].writer(&[&lease(kind, LEASE)]));
        let reader = run.nodes[1].reader(&[]);
        let work = |run: &mut Run, rounds| {
            for _ in 0..rounds {
                run.pause(50);
                writers[2].put(1, 1);
            }
        };
        work(run, 100);
        assert_eq!(matched(&reader, Mask::LIVELINESS_CHANGED), 3);
        let changes = reader.spy(Mask::LIVELINESS_CHANGED);
        work(run, 200);
        assert_eq!(changes.statuses(), []);
        run.system.block(1, 0);
        // Up to a quarter of the lease passes between assertions, and more where some were lost.
        run.system.advance(Duration(LEASE.0 / 8));
        assert_eq!(changes.statuses(), []);
        run.system.advance(LEASE);
        assert_eq!(reader.get(Mask::LIVELINESS_CHANGED).not_alive.value, 3);
    });
}

#[test]
fn a_lost_writer_is_never_taken_for_alive() {
    for_each_seed(2, &[], |run| {
        let kind = [LivelinessKind::ManualByParticipant, LivelinessKind::ManualByTopic]
            [run.random.below(2) as usize];
        let writer = run.nodes[0].writer(&[&lease(kind, LEASE), &transient_local]);
        let early = run.nodes[1].reader(&[]);
        run.calm();
        (0..3).for_each(|id| writer.put(id, id));
        run.calm();
        if run.random.percent(50) {
            early.close().unwrap();
        }
        // The last assertion is kept, and comes again.
        run.system.isolate(0);
        run.system.heal();
        run.pause(20);
        let reader = run.nodes[1].reader(&[&transient_local]);
        let changes = reader.spy(Mask::LIVELINESS_CHANGED);
        run.calm();
        let counts: Vec<_> =
            changes.statuses().iter().map(|it| (it.current.value, it.not_alive.value)).collect();
        assert_eq!(counts, [(0, 1)]);
        assert_eq!(reader.take_states(), [(true, InstanceState::NoWriters); 3]);
    });
}

#[test]
fn a_group_set_is_whole_or_absent() {
    let by_group = |qos: &mut Qos| {
        qos.presentation = Presentation {
            access_scope: AccessScope::Group,
            coherent_access: true,
            ordered_access: false,
        };
    };
    for_each_seed(3, &[&by_group], |run| {
        let topics: Vec<_> =
            run.nodes.iter().map(|it| [it.topic.clone(), it.topic_named("other")]).collect();
        let writers = topics[0]
            .each_ref()
            .map(|it| run.nodes[0].writer_on(it, &[&keep_last(100), &by_topic(LEASE)]));
        let tunes: [&[Tune<'_>]; 3] = [&[], &[], &[&best_effort]];
        let readers = [0, 1, 2]
            .map(|at| topics[at].each_ref().map(|it| run.nodes[at].reader_on(it, tunes[at])));
        // Only as long as the writers take to match, so sets may reach readers that have yet to.
        while writers.iter().any(|writer| matched(writer, Mask::PUBLICATION_MATCHED) < 3) {
            run.pause(1);
        }
        let mut seen = [const { Vec::new() }; 3];
        let mut look = |run: &mut Run| {
            run.pause(10);
            for ((node, [left, right]), seen) in run.nodes.iter().zip(&readers).zip(&mut seen) {
                node.subscriber.begin_access().unwrap();
                let (mut left, right) = (left.take_values(), right.take_values());
                node.subscriber.end_access().unwrap();
                assert_eq!(left, right.iter().flat_map(|set| [*set; 2]).collect::<Vec<_>>());
                left.dedup();
                seen.extend(left);
            }
        };
        let (publisher, ending) = (run.nodes[0].publisher.clone(), run.random.below(3));
        for set in 0..=40 {
            publisher.begin_coherent_changes().unwrap();
            for writer in [0, 1, 0] {
                writers[writer].put(1, set);
                look(run);
            }
            match ending {
                _ if set < 40 => {}
                0 => writers[1].close().unwrap(),
                1 => run.system.isolate(0),
                _ => {
                    publisher.close().unwrap();
                    break;
                }
            }
            publisher.end_coherent_changes().unwrap();
        }
        (0..200).for_each(|_| look(run));
        assert!(seen.iter().all(|sets| sets.is_sorted_by(|one, next| one < next)));
        assert_eq!(seen[0], (0..40 + i32::from(ending == 1)).collect::<Vec<_>>());
        assert!(
            seen[1] == seen[0] || ending == 1 && seen[0][..40].starts_with(&seen[1]),
            "{seen:?}"
        );
    });
}

#[test]
fn a_reader_that_joins_a_stream_gets_all_history_once() {
    for_each_seed(3, &[], |run| {
        let kind =
            [Durability::TransientLocal, Durability::Transient][run.random.below(2) as usize];
        let durable = |qos: &mut Qos| {
            (qos.durability, qos.durability_service.history.kind) = (kind, HistoryKind::KeepAll);
        };
        let writer = run.nodes[0].writer(&[&durable, &impatient]);
        let (joins, mut reader, mut written) = (run.random.below(150), None, 0);
        let (mut taken, mut history) = (Vec::new(), 0);
        for round in 0..300 {
            written += i32::from(writer.try_put(1, written).is_ok());
            if round == joins {
                (reader, history) = (Some(run.nodes[1].reader(&[&durable])), written);
            }
            run.pause(10);
            let Some(reader) =
                reader.as_ref().filter(|it| matched(it, Mask::SUBSCRIPTION_MATCHED) > 0)
            else {
                continue;
            };
            let is_whole = reader.wait_for_historical_data(Duration::ZERO).is_ok();
            taken.extend(reader.take_values());
            assert!(
                !is_whole || taken.len() as i32 >= history,
                "the wait ended at {}",
                taken.len()
            );
        }
        run.calm();
        let reader = reader.unwrap();
        assert_eq!(reader.wait_for_historical_data(Duration::ZERO), Ok(()));
        taken.extend(reader.take_values());
        assert_eq!((taken, reader.total(Mask::SAMPLE_LOST)), ((0..written).collect(), 0));
    });
}

#[test]
fn a_transient_instance_is_alive_again_after_a_partition() {
    for_each_seed(3, &[], |run| {
        let transient = |qos: &mut Qos| qos.durability = Durability::Transient;
        let (writer, reader) =
            (run.nodes[0].writer(&[&transient]), run.nodes[1].reader(&[&transient]));
        (1..=3).for_each(|id| writer.put(id, id));
        run.calm();
        let of_third = Selector { scope: Scope::Instance(reader.instance(3)), ..Selector::ALL };
        assert_eq!(values(&reader.fetch(Access::Take, of_third)), [3]);
        // The writer's process, or the third that has the topic too, may notice nothing.
        run.system.forget(1, 0);
        for (observer, subject) in [(0, 1), (1, 2), (2, 0)] {
            if run.random.percent(50) {
                run.system.forget(observer, subject);
            }
        }
        writer.put(2, 4);
        run.calm();
        assert_eq!(reader.read_all()[0].info.instance_state, InstanceState::NoWriters);
        run.system.heal();
        run.calm();
        assert_eq!(reader.wait_for_historical_data(Duration::ZERO), Ok(()));
        let loans = reader.take_all();
        assert!(loans.iter().all(|it| it.info.instance_state == InstanceState::Alive), "{loans:?}");
        let mut values = values(&loans);
        values.sort_unstable();
        assert_eq!(values, [1, 2, 3, 4]);
    });
}

#[test]
fn a_late_reader_gets_what_a_keep_last_writer_still_has() {
    for_each_seed(2, &[], |run| {
        let depth = 1 + run.random.below(3) as usize;
        let writer = run.nodes[0].writer(&[&transient_local, &keep_last(depth as i32)]);
        let mut kept = [const { Vec::new() }; 4];
        for value in 0..60 {
            let id = run.random.below(4) as usize;
            writer.put(id as i32, value);
            kept[id].push(value);
            if run.random.percent(10) {
                writer.unregister_id(id as i32);
                kept[id].clear();
            }
        }
        let newest = kept.iter().flat_map(|values| values.iter().rev().take(depth));
        let mut expected: Vec<_> = newest.copied().collect();
        expected.sort_unstable();
        let readers = [0, 1].map(|at| run.nodes[at].reader(&[&transient_local]));
        run.calm();
        for reader in readers {
            let mut values = reader.take_values();
            values.sort_unstable();
            assert_eq!((&values, reader.total(Mask::SAMPLE_LOST)), (&expected, 0));
        }
    });
}

#[test]
fn both_ends_follow_changes_of_partition() {
    const NAMES: [&str; 5] = ["arm1", "arm7", "arm?", "arm[0-3]", "leg*"];
    const MEETING: [(usize, usize); 6] = [(0, 0), (1, 1), (3, 3), (0, 2), (1, 2), (0, 3)];
    for_each_seed(2, &[], |run| {
        let (writer, reader) = (run.nodes[0].writer(&[]), run.nodes[1].reader(&[]));
        for round in 0..8 {
            let [offered, requested] = [(); 2].map(|()| run.random.below(5) as usize);
            run.nodes[0].publisher.retune(&partition(NAMES[offered]));
            run.pause(5);
            run.nodes[1].subscriber.retune(&partition(NAMES[requested]));
            run.calm();
            writer.put(1, round);
            run.calm();
            let meet = MEETING.contains(&(offered.min(requested), offered.max(requested)));
            let counts = [
                matched(&writer, Mask::PUBLICATION_MATCHED),
                matched(&reader, Mask::SUBSCRIPTION_MATCHED),
                reader.take_values().len() as i64,
            ];
            assert_eq!(counts, [i64::from(meet); 3], "{} {}", NAMES[offered], NAMES[requested]);
        }
    });
}
