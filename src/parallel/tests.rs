//! A team does each part of a job once, whoever runs it.

use super::Team;

#[test]
fn every_item_is_visited_once_in_each_of_many_jobs() {
    for size in 1..=4 {
        let (team, mut visits) = (Team::new(size), vec![0; 53]);
        for job in 0..500 {
            team.for_chunks(&mut visits, 1 + job % 60, |places, visits| {
                places.zip(visits).for_each(|(place, visits)| *visits += place);
            });
        }
        assert_eq!(visits, Vec::from_iter((0..53).map(|place| 500 * place)));
    }
}

#[test]
fn partial_sums_are_added_to_the_total() {
    for (size, count) in (1..=4).flat_map(|size| [0, 1, 9, 1001].map(|count| (size, count))) {
        let mut total = [0.5, 0.0];
        Team::new(size).add_up(size, count, &mut total, |items, sums| {
            sums[0] += items.len() as f64;
            sums[1] += items.map(|item| item + 1).sum::<usize>() as f64;
        });
        assert_eq!(total, [0.5 + count as f64, (count * (count + 1) / 2) as f64]);
    }
}

#[test]
#[should_panic = "a part of a shared job panicked"]
fn a_panic_in_any_part_reaches_the_caller() {
    Team::new(3).run(8, &|part| assert_ne!(part, 7));
}
