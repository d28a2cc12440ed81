//! The model file. `RNBPG_FUZZ_ROUNDS` makes its fuzzing longer.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rnbpg::io::{Liblinear, ModelFile, ReadOptions};
use serde_json::{Value, json};

use crate::support::*;

/// Written by the first release. It must never be regenerated.
const VERSION_1: &str = include_str!("version-1.json");

#[test]
fn a_file_of_the_first_version_still_predicts() {
    let folder = Folder::with(VERSION_1);
    folder.write("new", "soil,depth,shade,age\nclay,2,0.5,7\nsand,10,0,1\n");
    let found = folder.json("predict new --model data --scores");
    // The scores by hand, from the numbers in the file.
    let file: Value = serde_json::from_str(VERSION_1).unwrap();
    let score = |row: [f64; 4], offset: f64, rule: &Value| {
        let entries = numbers(&rule["indices"]).into_iter().zip(numbers(&rule["values"]));
        offset + number(&rule["intercept"]) + entries.map(|(j, x)| row[j as usize] * x).sum::<f64>()
    };
    let rows = [([2.0, 1.0, 0.0, 7.0], 0.5), ([10.0, 0.0, 1.0, 1.0], 0.0)];
    let expected =
        rows.map(|(row, offset)| [0, 1, 2].map(|k| score(row, offset, &file["rules"][k])));
    assert_close(&numbers(&found["scores"]), expected.as_flattened());
    assert_eq!(found["predictions"], json!(["fern", "pine"]));
}

#[test]
fn a_model_that_windows_has_saved_again_is_the_same() {
    let read = |content: &[u8]| ReadOptions::new().read_model(Folder::with(content).path("data"));
    let marked = format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n"));
    let wide = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    for content in [marked.as_bytes(), &wide] {
        assert_eq!(read(content).unwrap(), read(VERSION_1.as_bytes()).unwrap());
    }
}

fn bytes(file: &ModelFile) -> Vec<u8> {
    let mut bytes = Vec::new();
    file.write(&mut bytes).unwrap();
    bytes
}

#[test]
fn everything_survives_the_file_bit_for_bit() {
    let folder = Folder::with(Sample::draw(30, |z| z).csv());
    let flags = "--penalty-factors c=inf --lower a=-1 --upper b=5 --seed 4 --model model";
    let fit = folder.json(&format!("fit data --target y {flags}"));
    let file = ReadOptions::new().read_model(folder.path("model")).unwrap();
    let far = f64::INFINITY;
    assert_eq!(file.model.penalty_factors, Some(vec![1.0, 1.0, far, 1.0]));
    assert_eq!(file.model.bounds, Some((vec![-1.0, -far, -far, -far], vec![far, 5.0, far, far])));
    assert_eq!(file.model.strength, rnbpg::Strength::Lambda(number(&fit["lambda"])));
    assert_eq!(file.predictor.rules()[0].dense(4).unwrap(), numbers(&fit["coefficients"]));
    assert_eq!(bytes(&file), folder.read("model").as_bytes());
}

#[test]
fn damage_is_named() {
    let folder = Folder::with("depth,soil,age,shade\n1,clay,1,0\n");
    let refused = |content: &str, words| {
        folder.write("model", content);
        folder.refuses("predict data --model model", 1, &["model: ", words]);
    };
    refused("", "not an rnbpg model");
    refused("solver_type L2R_LR\n", "not an rnbpg model");
    refused(r#"{"version": 1}"#, "not an rnbpg model");
    refused(r#"{"format": "rnbpg-model", "version": 3, "rules": 7}"#, "newer rnbpg");
    refused(&VERSION_1[..300], "cut short");
    for (place, value, words) in [
        ("/rules/0/indices/0", json!(4), "indices"),
        ("/rules/0/values", json!([]), "differ in number"),
        ("/rules/0/intercept", json!(null), "line 1"),
        ("/rules", json!([]), "number of rules"),
        ("/classes/1", json!("fern"), "repeated"),
        ("/classes", json!(null), "classes"),
        ("/schema/width", json!(5), "width"),
    ] {
        let mut file: Value = serde_json::from_str(VERSION_1).unwrap();
        *file.pointer_mut(place).unwrap() = value;
        refused(&file.to_string(), words);
    }
}

/// Replaces a word or a number, or else any few bytes.
fn mutate(text: &mut Vec<u8>, random: &mut Xoshiro256PlusPlus) {
    let tokens = "0 1 2 3 -1 -0 0.5 1e308 1e999 4294967295 18446744073709551615 null true [] {} \
                  \"inf\" \"\" \"feature\" \"target\" \"hinge\" \"group\" \"fern\" \"none\"";
    let tokens = Vec::from_iter(tokens.split(' '));
    let at = random.random_range(0..text.len());
    let is_edge = |byte: &u8| b" \n,:[]{}".contains(byte);
    let start = text[..at].iter().rposition(is_edge).map_or(0, |edge| edge + 1);
    let end = text[at..].iter().position(is_edge).map_or(text.len(), |edge| at + edge);
    match random.random_range(0..8) {
        0 => text[at] = random.random(),
        1 => drop(text.drain(at..text.len().min(at + random.random_range(0..40)))),
        _ => drop(text.splice(start..end, tokens[random.random_range(0..tokens.len())].bytes())),
    }
}

#[test]
fn fuzzed_models_are_refused_or_usable() {
    let rounds = std::env::var("RNBPG_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let folder = Folder::with("1 1:1\n-1 2:1\n1 1:2 3:1\n");
    folder.write("table", "depth,soil,age,shade\n1,clay,1,0\n");
    folder.ok("fit data --loss hinge --model model");
    let compact =
        |text: &str| serde_json::from_str::<Value>(text).unwrap().to_string().into_bytes();
    let seeds = [(compact(VERSION_1), "table"), (compact(&folder.read("model")), "data")];
    let (mut random, mut accepted) = (Xoshiro256PlusPlus::seed_from_u64(5), 0);
    for (seed, data) in seeds.iter().cycle().take(rounds) {
        let mut text = seed.clone();
        (0..random.random_range(1..3)).for_each(|_| mutate(&mut text, &mut random));
        folder.write("model", text);
        let Ok(file) = ReadOptions::new().read_model(folder.path("model")) else { continue };
        accepted += 1;
        folder.write("model", bytes(&file));
        assert_eq!(ReadOptions::new().read_model(folder.path("model")).unwrap(), file);
        Liblinear::new(&file).iter().for_each(|export| export.write(std::io::sink()).unwrap());
        if let Ok(data) = ReadOptions::new().schema(file.schema.clone()).read(folder.path(data))
            && let Ok(predictions) = file.predictor.predict(data.features(), None)
        {
            assert!(predictions.values().all(f64::is_finite));
        }
    }
    assert!(
        accepted > rounds / 50 && accepted < rounds / 2,
        "{accepted} of {rounds} were accepted"
    );
}
