use std::fs;

use schurflow_kernels::shape::Shape;

use super::*;
use crate::output::field::Additions;
use crate::output::field::gas::Gas;
use crate::output::field::{FieldLayout, Stencil};
use crate::output::ledger::{Averaging, Ledger};
use crate::output::monitors::means::sums_per_cell;

/// A mixed mesh of random numbers, with mean fields and two more variables than the gas has.
fn sample() -> (Header, Vec<Record>, Vec<u8>) {
    let layout = FieldLayout {
        dimension: 2,
        variables: 6,
        additions: Additions { turbulence: true, shock_capturing: true },
        order: 1,
        geometry_order: 2,
        gas: Gas { gamma: 1.4, mach: 0.3 },
    };
    let shapes = [Shape::Quad, Shape::Triangle, Shape::Quad];
    let run = Ledger {
        time: 0.1 + 0.2,
        averaging: Some(Averaging { requested: 0.0, start: 0.1 }),
        ..Ledger::default()
    };
    let header = Header::new(layout, shapes.len(), &shapes, run);
    let numbers = |seed: usize, count: usize| -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        (0..count).map(|_| random.f64()).collect()
    };
    let record = |(id, shape): (usize, Shape)| {
        let nodes = numbers(id, shape.count(2)).iter().map(|&x| [x, -x, 0.0]).collect();
        let cell = Cell { id, shape, nodes, state: numbers(10 + id, layout.variables * shape.count(1)) };
        Record { cell, sums: numbers(20 + id, sums_per_cell(&layout, shape)) }
    };
    let records: Vec<Record> = shapes.into_iter().enumerate().map(record).collect();
    let mut bytes = header.encode();
    records.iter().for_each(|record| header.encode_record(&record.cell, &record.sums, &mut bytes));
    (header, records, bytes)
}

fn read(folder: &tempfile::TempDir, bytes: &[u8]) -> Result<(Header, Vec<Record>)> {
    let path = folder.path().join("sample.ckpt");
    fs::write(&path, bytes).unwrap();
    let checkpoint = Checkpoint::open(&path)?;
    let records = (0..checkpoint.header.elements).map(|id| checkpoint.record(id)).collect::<Result<_>>();
    fs::remove_file(path).unwrap();
    Ok((checkpoint.header, records?))
}

#[test]
fn every_bit_comes_back() {
    let (header, records, bytes) = sample();
    assert_eq!(read(&tempfile::tempdir().unwrap(), &bytes).unwrap(), (header, records));
}

#[test]
fn further_variables_leave_the_gas_as_it_is() {
    let (header, records, _) = sample();
    let gas_alone = FieldLayout { variables: 4, additions: Additions::default(), ..header.layout };
    for Record { cell, .. } in records {
        let state = cell.state.chunks(6).flat_map(|mode| &mode[..4]).copied().collect();
        let plain = Cell { state, ..cell.clone() };
        let flow = |layout, cell: &Cell| Stencil::lattice(layout, cell.shape, 2).primitives(cell);
        assert_eq!(flow(header.layout, &cell), flow(gas_alone, &plain));
        let state = flow(gas_alone, &plain)[0];
        let expected = [gas_alone.conserved(state, 0.5), vec![0.5 * state.density, 0.0]].concat();
        assert_eq!(header.layout.conserved(state, 0.5), expected);
    }
}

#[test]
fn damage_to_any_byte_and_a_cut_at_any_byte_are_refused() {
    let (folder, (.., bytes)) = (tempfile::tempdir().unwrap(), sample());
    for place in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[place] ^= 1 << (place % 8);
        for bytes in [&damaged[..], &bytes[..place]] {
            let error = read(&folder, bytes).expect_err("damage went unseen");
            assert!(error.exit_status() == 2 && error.message().contains("sample.ckpt"), "{error}");
        }
    }
}

#[test]
fn a_later_version_is_named() {
    let (.., mut bytes) = sample();
    bytes[8] = 2;
    assert!(read(&tempfile::tempdir().unwrap(), &bytes).unwrap_err().message().contains("version 2"));
}

/// Checksums stop random damage early, so these files have theirs mended and reach the checks behind them.
#[test]
fn fuzzed_files_with_true_checksums_are_refused_or_sound() {
    let (folder, (header, _, original)) = (tempfile::tempdir().unwrap(), sample());
    let values = ["0", "1", "2", "3", "4", "17", "-1", "1e308", "null", "4294967296", "18446744073709551615"];
    let keys = [
        "dimension",
        "variables",
        "order",
        "geometry_order",
        "elements",
        "record_bytes",
        "gas/gamma",
        "run/averaging",
    ];
    let mut random = fastrand::Rng::with_seed(7);
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut json = serde_json::to_value(&header).unwrap();
        for _ in 0..random.usize(..3) {
            let slot = json.pointer_mut(&format!("/{}", random.choice(keys).unwrap())).unwrap();
            *slot = serde_json::from_str(random.choice(values).unwrap()).unwrap();
        }
        let json = json.to_string().into_bytes();
        let mut records = original[header.encode().len()..].to_vec();
        let record = records.chunks_exact_mut(header.record_bytes).nth(random.usize(..3)).unwrap();
        let reach = if random.bool() { 16 } else { record.len() };
        record[random.usize(4..reach)] = random.choice([0, 1, 2, 3, 4, 0x7f, 0xff]).unwrap();
        let checksum = crc32fast::hash(&record[4..]);
        record[..4].copy_from_slice(&checksum.to_le_bytes());
        let words = [json.len() as u32, crc32fast::hash(&json)].map(u32::to_le_bytes);
        match read(&folder, &[&original[..12], words.as_flattened(), &json, &records].concat()) {
            Err(error) => assert_eq!(error.exit_status(), 2),
            Ok((Header { layout, .. }, records)) => {
                accepted += 1;
                for (id, Record { cell, .. }) in records.iter().enumerate() {
                    assert_eq!((cell.id, cell.shape.dimension()), (id, layout.dimension));
                    assert_eq!(cell.nodes.len(), cell.shape.count(layout.geometry_order));
                    assert_eq!(cell.state.len(), cell.shape.count(layout.order) * layout.variables);
                }
            }
        }
    }
    assert!((300..2700).contains(&accepted), "the fuzzer should reach both verdicts: {accepted}");
}

#[test]
fn each_block_has_one_writer_and_each_record_one_reader() {
    let (header, _, whole) = sample();
    let head = header.encode();
    let records: Vec<&[u8]> = whole[head.len()..].chunks(header.record_bytes).collect();
    for ranks in 1..40 {
        for block in [1, 16, 64, 512, 4096] {
            let shares = write::Shares::new(&header, head.clone(), ranks, block);
            let mut file = Vec::new();
            let mut read_back = Vec::new();
            for rank in 0..ranks {
                let sent = (0..records.len()).rev().filter(|&id| shares.writers_of(id).contains(&rank));
                let incoming: Vec<Vec<u8>> = sent.map(|id| records[id].to_vec()).collect();
                let share = shares.pieces(rank, &incoming).concat();
                assert_eq!(shares.bytes_of(rank), file.len()..file.len() + share.len());
                assert!(share.is_empty() || file.len() % block == 0, "rank {rank} begins inside a block");
                file.extend(share);
                read_back.extend(shares.records_from(rank));
            }
            assert!(file == whole && read_back == [0, 1, 2], "{ranks} ranks, blocks of {block}");
        }
    }
}

#[test]
fn a_file_that_does_not_read_back_never_replaces_the_old_one() {
    let (header, records, good) = sample();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("latest.ckpt");
    let cells: Vec<Cell> = records.iter().map(|record| record.cell.clone()).collect();
    let sums: Vec<Vec<f64>> = records.iter().map(|record| record.sums.clone()).collect();
    let runtime = crate::output::one_thread();
    let write =
        |cells| write(&runtime, &path, &header, cells, Some(&sums), || Ok(())).complete(runtime.world());
    write(&cells).unwrap();
    assert!(fs::read(&path).unwrap() == good);

    // The last record stays zeros, as if its page were lost.
    let error = write(&cells[..2]).unwrap_err();
    assert!(error.message().contains("element 2 fails its checksum") && error.exit_status() == 1, "{error}");
    assert!(fs::read(&path).unwrap() == good);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_rank_is_given_the_cells_near_its_regions_and_no_others() {
    let (header, mut records, _) = sample();
    let mut bytes = header.encode();
    for Record { cell, sums } in &mut records {
        cell.nodes.iter_mut().for_each(|node| node[0] += 10.0 * cell.id as f64);
        header.encode_record(cell, sums, &mut bytes);
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.ckpt");
    fs::write(&path, bytes).unwrap();
    // One box round both regions would take in the middle cell too.
    let regions = [0, 2].map(|id| crate::mesh::Bounds::of(&records[id].cell.nodes[..1]));
    let field =
        Checkpoint::open(&path).unwrap().field_near(&crate::output::one_thread(), &regions, 0.5).unwrap();
    assert_eq!(field.cells, [0, 2].map(|id| records[id].cell.clone()));
}
