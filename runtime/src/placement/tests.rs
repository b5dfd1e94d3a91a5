//! Plans for machines that this one is not.

use super::*;
use crate::Pin;

/// Sockets of one NUMA node each, with four cores to a cache and two hardware threads to a core. As on
/// Linux, all the first hardware threads are numbered before the second ones.
fn sockets(packages: usize, cores_each: usize) -> Machine {
    let cores = packages * cores_each;
    let cpu = |index: usize| {
        let core = index / 2;
        let package = index / 2 / cores_each;
        Cpu { number: core + index % 2 * cores, core, cache: core / 4, numa_node: package, package }
    };
    Machine::whole((0..2 * cores).map(cpu).collect())
}

fn settings(threads: Option<usize>, pin: Pin) -> Settings {
    Settings { threads, pin, ..Settings::default() }
}

/// Each worker's binding, with a bar between ranks.
fn bindings(placement: &Placement) -> String {
    let seat = |seat: &Seat| seat.binding.as_ref().map_or("free".into(), ranges);
    let rank = |rank: &RankPlan| rank.seats.iter().map(seat).collect::<Vec<_>>().join(" ");
    placement.ranks.iter().map(rank).collect::<Vec<_>>().join(" | ")
}

fn check(placement: &Placement, expected: &str, warning: &str) {
    assert_eq!(bindings(placement), expected);
    let warnings = placement.warnings().concat();
    assert!(
        warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
        "{expected}: {warnings}"
    );
}

#[test]
fn unbound_ranks_divide_two_sockets() {
    for (ranks, threads, pin, expected, warning) in [
        (1, None, Pin::Compact, "0 1 2 3 4 5 6 7", ""),
        (2, None, Pin::Compact, "0 1 2 3 | 4 5 6 7", ""),
        (3, None, Pin::Compact, "0 1 | 2 3 | 5 6", "divides the cores"),
        (2, Some(2), Pin::Compact, "0 1 | 4 5", "idle cores: 4 threads on a node of 8 cores"),
        (2, Some(2), Pin::Spread, "0 2 | 4 6", "idle cores"),
        (2, Some(6), Pin::Compact, "0 8 1 9 2 3 | 4 12 5 13 6 7", ""),
        (4, Some(2), Pin::None, "free free | free free | free free | free free", ""),
        (1, Some(2), Pin::Compact, "0-3,8-11 0-3,8-11", "idle cores"),
        (1, Some(2), Pin::Spread, "0-3,8-11 4-7,12-15", "idle cores"),
    ] {
        check(&Placement::plan(&sockets(2, 4), ranks, &settings(threads, pin)).unwrap(), expected, warning);
    }
}

#[test]
fn no_launch_shares_a_core_or_hardware_thread_needlessly() {
    let machine = sockets(4, 3);
    for (ranks, threads) in (1..=26).flat_map(|ranks| (1..=26).map(move |threads| (ranks, threads))) {
        for pin in [Pin::Compact, Pin::Spread] {
            let placement = Placement::plan(&machine, ranks, &settings(Some(threads), pin)).unwrap();
            let cpus: Vec<_> =
                placement.ranks.iter().flat_map(|rank| &rank.seats).map(|seat| seat.cpu).collect();
            assert_eq!(cpus.len(), ranks * threads);
            assert!(cpus.len() > 12 || distinct(&cpus, |cpu| cpu.core).len() == cpus.len());
            let shares = distinct(&cpus, |cpu| cpu.number).len() < cpus.len();
            assert_eq!(shares, cpus.len() > 24, "{ranks} x {threads}");
            assert_eq!(shares, placement.warnings().concat().contains("oversubscribed"));
        }
    }
}

#[test]
fn a_launchers_binding_is_honoured() {
    let launch = |allowed: &[&[usize]], threads| {
        let rank =
            |(rank, cpus): (usize, &&[usize])| Launched { rank, allowed: cpus.iter().copied().collect() };
        let launched: Vec<_> = allowed.iter().enumerate().map(rank).collect();
        plan(&sockets(2, 4), &launched, true, &settings(threads, Pin::Compact))
    };
    let left = &[0, 1, 2, 3][..];
    let right = &[4, 5, 6, 7][..];
    check(&launch(&[left, right, left, right], None), "0 1 | 4 5 | 2 3 | 6 7", "");
    check(&launch(&[&[0, 8], &[1, 9]], None), "0 | 1", "--bind-to none");
    check(
        &launch(&[&[0], &[1]], Some(2)),
        "0 0 | 1 1",
        "4 threads on 2 hardware threads; give each rank more",
    );
}

#[test]
fn a_control_groups_quota_limits_the_threads() {
    let mut machine = sockets(1, 8);
    machine.allowance.quota = Some(4);
    let planned = |threads| Placement::plan(&machine, 2, &settings(threads, Pin::Compact)).unwrap();
    check(&planned(None), "0 1 | 4 5", "");
    check(&planned(Some(3)), "0 1 2 | 4 5 6", "time for 4 cores");
}

#[test]
fn thieves_try_their_cache_then_their_node_then_the_rest() {
    let placement = Placement::plan(&sockets(4, 8), 1, &Settings::default()).unwrap();
    let victims = placement.of_rank(0).victims(8);
    let order: Vec<_> = victims.iter().map(|victim| victim.worker).collect();
    assert_eq!(order[..9], [9, 10, 11, 12, 13, 14, 15, 7, 6]);
    let reaches: Vec<_> = victims.iter().map(|victim| victim.reach).collect();
    assert_eq!(reaches, [[Reach::Local; 7].as_slice(), &[Reach::Remote; 24]].concat());
}

#[cfg(feature = "hwloc")]
#[test]
fn hwloc_describes_two_and_four_sockets() {
    let two = Machine::described("package:2 numa:2 l3:1 core:4 pu:2").unwrap();
    assert_eq!(
        two.to_string(),
        "2 sockets, 4 NUMA nodes, 4 last-level caches, 16 cores, 32 hardware threads"
    );
    let interleaved = Settings { memory: Memory::Interleave, ..settings(Some(2), Pin::Spread) };
    let placement = Placement::plan(&two, 2, &interleaved).unwrap();
    assert_eq!(bindings(&placement), "0 8 | 16 24");
    assert!(placement.to_string().contains("rank 1: 2 threads, memory interleaved over NUMA nodes 2-3"));

    let description = "package:4 numa:1 core:2 pu:2";
    let topology = hwlocality::Topology::builder().from_synthetic(description).unwrap().build().unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), topology.export_xml(Default::default()).unwrap().as_str()).unwrap();
    for source in [description, file.path().to_str().unwrap()] {
        let placement =
            Placement::plan(&Machine::described(source).unwrap(), 4, &Settings::default()).unwrap();
        check(&placement, "0 2 | 4 6 | 8 10 | 12 14", "");
    }
}

#[test]
fn bad_descriptions_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), "<topology version=\"2.0\"><object").unwrap();
    let damaged = file.path().to_str().unwrap();
    for description in
        ["", "two sockets", "core:0 pu:1", "package:99999 core:99999 pu:2", "absent.xml", damaged]
    {
        let message = Machine::described(description).unwrap_err().to_string();
        assert!(message.starts_with(&format!("cannot read the machine `{description}`")), "{message}");
    }
    assert!(Placement::plan(&sockets(1, 2), 0, &Settings::default()).is_err());
}
