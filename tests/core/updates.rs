//! Both kinds of update, held to a fresh QR after every move.

use proptest::prelude::*;
use st2e::linalg::{Aliasing, BATCH, GroupScorer, Rows, Swept, UpdatedQr, sweep};

use crate::reference::{fresh_rss, gram, random_columns, seeded, some_of, stream};

fn moved(inside: &[u32], group: &[u32], adding: bool) -> Vec<u32> {
    let kept = inside.iter().filter(|column| !group.contains(column));
    kept.chain(group.iter().filter(|_| adding)).copied().collect()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn dependent_columns_add_nothing_until_they_are_needed(seed: u64, count in prop_oneof![6..30usize, 100..130usize]) {
        let mut stream = stream(seed);
        let mut columns = random_columns(count + 1, 2 * count + 20, &mut stream);
        for dependent in (0..count - 2).step_by(5) {
            let (a, b) = (columns[dependent + 1].to_vec(), columns[count - 1].to_vec());
            let share = stream.below(2) as f64;
            columns[dependent].iter_mut().enumerate().for_each(|(i, x)| *x = a[i] - share * b[i]);
        }
        let (mut swept, mut inside) = (Swept::default(), Vec::new());
        swept.matrix = gram(Rows::all(&columns));
        swept.begin(Some(Aliasing { negligible: 1e-10, reordered_under: if seed.is_multiple_of(2) { 1e-5 } else { 1.0 } }));
        for step in 0..8 {
            let adding = inside.is_empty() || step % 3 < 2 && inside.len() < count;
            let sign = if adding { 1.0 } else { -1.0 };
            let mut pool: Vec<u32> = (0..count as u32).filter(|c| inside.contains(c) != adding).collect();
            let most = 1 + stream.below(count);
            let groups: Vec<_> = (0..=stream.below(BATCH)).map(|_| some_of(&mut pool, most, &mut stream)).collect();
            let (borrowed, mut gains): (Vec<_>, _) = (groups.iter().map(Vec::as_slice).collect(), vec![0.0; groups.len()]);
            prop_assert!(swept.gains(&borrowed, sign, &mut gains) > 1e-3);
            for (group, gain) in groups.iter().zip(gains) {
                let expected = UpdatedQr::new(&columns).rss_with(&moved(&inside, group, adding));
                prop_assert!((swept.matrix[count][count] - gain - expected).abs() < 1e-10);
            }
            prop_assert!(swept.sweep(&groups[0], sign) > 1e-3);
            inside = moved(&inside, &groups[0], adding);
        }
    }

    #[test]
    fn scores_and_updates_match_a_fresh_qr(seed: u64, count in prop_oneof![1..12usize, 12..50usize, 100..130usize]) {
        let mut stream = stream(seed);
        let columns = random_columns(count + 1, count + 20, &mut stream);
        let (mut swept, mut factor) = (gram(Rows::all(&columns)), UpdatedQr::new(&columns));
        let (mut scorer, mut inside) = (GroupScorer::default(), Vec::new());
        for step in 0..6 {
            let adding = inside.is_empty() || step % 2 == 0 && inside.len() < count;
            let sign = if adding { 1.0 } else { -1.0 };
            let mut pool: Vec<u32> = (0..count as u32).filter(|c| inside.contains(c) != adding).collect();
            let most = 1 + stream.below(count);
            let groups: Vec<_> = (0..=stream.below(BATCH)).map(|_| some_of(&mut pool, most, &mut stream)).collect();
            let mut gains = vec![0.0; groups.len()];
            let borrowed: Vec<&[u32]> = groups.iter().map(Vec::as_slice).collect();
            prop_assert!(scorer.gains(&swept, &borrowed, sign, &mut gains) > 0.0);
            for (group, gain) in groups.iter().zip(gains) {
                let expected = fresh_rss(&columns, &moved(&inside, group, adding));
                let by_qr = if adding { factor.rss_with(group) } else { factor.rss_without(group) };
                prop_assert!((swept[count][count] - gain - expected).abs() < 1e-10);
                prop_assert!((by_qr - expected).abs() < 1e-12);
            }
            sweep(&mut swept, &groups[0], sign, &mut scorer.sweeping);
            if adding { factor.add(&groups[0]) } else { factor.remove(&groups[0]) }
            inside = moved(&inside, &groups[0], adding);
            let expected = fresh_rss(&columns, &inside);
            prop_assert!((swept[count][count] - expected).abs() < 1e-10);
            prop_assert!((factor.rss() - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn a_copy_adds_nothing_until_its_original_leaves(seed: u64, count in 2..12usize) {
        let mut stream = stream(seed);
        let mut columns = random_columns(count + 1, 30, &mut stream);
        let original = columns[0].to_vec();
        columns[1].copy_from_slice(&original);
        let (mut factor, mut inside) = (UpdatedQr::new(&columns), Vec::new());
        for step in 0..20 {
            let adding = inside.is_empty() || step % 2 == 0 && inside.len() < count;
            let mut pool: Vec<u32> = (0..count as u32).filter(|c| inside.contains(c) != adding).collect();
            let group = some_of(&mut pool, count, &mut stream);
            let scored = if adding { factor.rss_with(&group) } else { factor.rss_without(&group) };
            if adding { factor.add(&group) } else { factor.remove(&group) }
            inside = moved(&inside, &group, adding);
            let distinct: Vec<u32> = inside.iter().copied().filter(|&c| c != 1 || !inside.contains(&0)).collect();
            let expected = fresh_rss(&columns, &distinct);
            prop_assert_eq!(factor.rank(), distinct.len());
            prop_assert!((scored - expected).abs() < 1e-12 && (factor.rss() - expected).abs() < 1e-12);
        }
    }
}
