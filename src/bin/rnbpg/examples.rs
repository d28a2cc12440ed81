//! `rnbpg examples`: the small made-up files that the manual's commands run on.

use std::fs;
use std::path::PathBuf;

use clap::Args;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::failure::{Ending, Failure, Outcome};
use crate::output::{self, Console};
use crate::text::Table;

#[derive(Args)]
pub struct ExamplesArgs {
    /// Where the files go; it is made if need be
    #[arg(default_value = ".")]
    folder: PathBuf,
}

impl ExamplesArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let files = [
            ("houses.csv", houses(1..401, true), "400 houses, with their price"),
            ("offers.csv", houses(401..406, false), "5 more houses, without it"),
            ("plants.csv", plants(), "150 plants of three species"),
            ("trial.csv", trial(), "300 patients, and how long they lived"),
            ("mail.svm", mail(), "600 messages as 2000 sparse features; 1 is spam"),
        ];
        for (name, content, _) in &files {
            let path = self.folder.join(name);
            if path.exists() && !fs::read(&path).is_ok_and(|old| old == content.as_bytes()) {
                return Err(Failure::Input(format!(
                    "{} exists and would be overwritten; name another folder",
                    path.display()
                )));
            }
        }
        fs::create_dir_all(&self.folder)
            .map_err(|error| Failure::Input(format!("{}: {error}", self.folder.display())))?;
        let mut table = Table::default();
        for (name, content, about) in files {
            output::write(&self.folder.join(name), |out| out.write_all(content.as_bytes()))?;
            table.entry(name, about);
        }
        Console::Text.say(table).map(|()| Ending::Complete)
    }
}

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// Bell-shaped and within three deviations, by sums alone, which every system rounds alike.
    fn around(&mut self, mean: f64, deviation: f64) -> f64 {
        mean + deviation * 2.0 * (self.uniform() + self.uniform() + self.uniform() - 1.5)
    }
}

/// The price, in thousands, owes nothing to the rooms, the floors, the heating or the door's colour.
fn houses(numbers: std::ops::Range<u64>, has_price: bool) -> String {
    let mut dice = Dice::new(numbers.start);
    let mut text =
        String::from("id,area,plot,rooms,floors,age,station,district,garages,heating,door");
    text += if has_price { ",price\n" } else { "\n" };
    for number in numbers {
        let area = dice.around(130.0, 30.0).round();
        let plot = (2.0 * area + dice.around(420.0, 130.0)).round();
        let (rooms, floors) = (dice.around(area / 28.0, 0.5).round().max(1.0), 1 + dice.below(3));
        let (age, station) = (dice.below(90) as f64, (2 + dice.below(60)) as f64 / 10.0);
        let (district, premium) =
            [("centre", 55.0), ("harbour", 0.0), ("hills", 0.0), ("mills", -35.0)][dice.below(4)];
        let garages = dice.below(3) as f64;
        let heating = ["electric", "gas", "oil"][dice.below(3)];
        let door = ["black", "blue", "green", "red", "white"][dice.below(5)];
        let worth = 60.0 + 1.9 * area + 0.08 * plot - 0.7 * age - 7.0 * station + premium;
        let price = dice.around(worth + 12.0 * garages, 30.0);
        // A few plots were never surveyed.
        let plot = if number % 31 == 0 { String::new() } else { plot.to_string() };
        text += &format!("H{number:03},{area},{plot},{rooms},{floors},{age},{station},");
        text += &format!("{district},{garages},{heating},{door}");
        text += &if has_price { format!(",{price:.0}\n") } else { "\n".into() };
    }
    text
}

fn plants() -> String {
    let kinds = [
        ("aster", [4.0, 2.4, 6.0, 3.0]),
        ("betony", [5.2, 2.4, 7.5, 3.0]),
        ("campion", [5.2, 3.3, 6.0, 3.0]),
    ];
    let (mut dice, mut text) =
        (Dice::new(2), String::from("species,petal,sepal,leaf,root,height,weight\n"));
    for (species, means) in kinds.into_iter().cycle().take(150) {
        let [petal, sepal, leaf, root] = means.map(|mean| dice.around(mean, 0.15 * mean));
        let height = dice.around(1.5 * leaf + root, 1.0);
        let weight = dice.around(0.8 * leaf + 2.0 * root, 1.0);
        text += &format!(
            "{species},{petal:.1},{sepal:.1},{leaf:.1},{root:.1},{height:.1},{weight:.1}\n"
        );
    }
    text
}

fn trial() -> String {
    let (mut dice, mut text) =
        (Dice::new(3), String::from("days,died,centre,treated,age,stage,pulse\n"));
    for _ in 0..300 {
        let (centre, usual) = [("north", 900.0), ("south", 600.0)][dice.below(2)];
        let (treated, stage) = (dice.below(2) as f64, (1 + dice.below(4)) as f64);
        let (age, pulse) = (dice.around(62.0, 7.0).round(), dice.around(72.0, 7.0).round());
        let risk = 0.05 * (age - 62.0) + 0.5 * (stage - 2.5) - 0.8 * treated;
        let life = -usual * (-risk).exp() * (1.0 - dice.uniform()).ln();
        let watched = dice.around(1200.0, 250.0);
        let (days, died) = (life.min(watched).ceil(), u8::from(life <= watched));
        text += &format!("{days},{died},{centre},{treated},{age},{stage},{pulse}\n");
    }
    text
}

/// Spam leans to the first 20 words, and other mail to the next 20.
fn mail() -> String {
    let (mut dice, mut text) = (Dice::new(4), String::new());
    for (label, own) in [("1", 1..=20), ("-1", 21..=40)].into_iter().cycle().take(600) {
        text += label;
        for word in 1..=2000 {
            let chance = match word {
                _ if own.contains(&word) => 0.2,
                ..=40 => 0.04,
                _ => 0.015,
            };
            if dice.uniform() < chance {
                text += &format!(" {word}:1");
            }
        }
        text += "\n";
    }
    text
}
