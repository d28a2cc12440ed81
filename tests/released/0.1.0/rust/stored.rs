//! What the release stored opens whole.

use std::ops::ControlFlow;

use rnbpg::io::{IndexBase, ModelFile, Offset, ReadOptions};
use rnbpg::study::{Journal, Options, Study};
use rnbpg::{Data, Loss, Method, Model, Profile, Regularizer, Settings, Status, Strength};
use serde_json::{Value, json};

use super::support::*;

const INFINITY: f64 = f64::INFINITY;

/// Each file in `stored/models`, with the data that it was fitted to and what it is a fit of.
fn models() -> [(&'static str, &'static str, Model); 10] {
    use Strength::{Alpha, Lambda};
    let of = |loss, penalty, strength| Model::new(loss, penalty).strength(strength);
    let lasso = Model::lasso().strength(Lambda(2.0));
    let factors = vec![1.0, 0.0, INFINITY, 2.0];
    let (huber, net) = (Loss::Huber { delta: 0.8 }, Regularizer::ElasticNet { l1_ratio: 0.3 });
    let upper = vec![INFINITY, 1.5, INFINITY, INFINITY, INFINITY];
    let sparse = Regularizer::SparseGroup { groups: vec![1, 0, 3, 3, 3, 2], l1_ratio: 0.4 };
    let groups = Regularizer::Group { groups: vec![2, 2, 2, 1, 0, 4, 4, 4, 3] };
    let smoothed = Loss::SmoothedHinge { smoothing: 0.5 };
    let (cauchy, scad) = (Loss::Cauchy { scale: 9.0 }, Regularizer::Scad { gamma: 5.0 });
    let mcp = Regularizer::Mcp { gamma: 4.0 };
    let squared_hinge = of(Loss::SquaredHinge, Regularizer::L0, Lambda(2.0));
    let grouped = of(Loss::Squared, groups, Lambda(3.023262817482447));
    [
        ("regression", "rows.svm", lasso.clone().positive(true).penalty_factors(factors)),
        ("bounded", "rows.svm", of(huber, net, Alpha(0.05)).bounds(vec![-0.5; 5], upper)),
        ("classes", "plants.csv", of(Loss::Logistic, sparse, Alpha(0.01))),
        ("svm", "signs.svm", of(Loss::Hinge, Regularizer::L2, Lambda(2.0))),
        ("svm-classes", "plants.csv", of(smoothed, Regularizer::L2, Alpha(0.1))),
        ("text-columns", "plants.csv", grouped.standardize(true)),
        ("offset-column", "plants.csv", of(Loss::Poisson, mcp, Alpha(0.05))),
        ("offset-file", "bare.csv --offset-file offsets.txt", of(cauchy, scad, Alpha(0.6))),
        ("no-intercept", "signs.svm", squared_hinge.intercept(false)),
        ("unfinished", "rows.svm", lasso),
    ]
}

/// Compares what was read with the file's own JSON, field by field and as it is written again.
#[track_caller]
fn open_whole(folder: &Folder, name: &str) -> ModelFile {
    let (file, mut stored) =
        (ReadOptions::new().read_model(folder.path(name)).unwrap(), folder.json(name));
    let rules = file.predictor.rules().iter().map(|rule| {
        let (indices, values): (Vec<usize>, Vec<f64>) = rule.coefficients.iter().copied().unzip();
        let (intercept, dual) = (rule.intercept, &rule.dual);
        json!({"intercept": intercept, "indices": indices, "values": values, "dual": dual})
    });
    let classes = file.predictor.classes().map(|classes| match classes.names() {
        Some(names) => json!(names),
        None => json!(classes.values()),
    });
    let read = json!({
        "status": file.status.name(), "objective": file.objective, "gap": file.gap,
        "schema": file.schema, "offset": file.offset, "classes": classes,
        "rules": Vec::from_iter(rules),
    });
    for (key, value) in read.as_object().unwrap() {
        assert_holds_exactly(value, &stored[key]);
    }
    let mut written = Vec::new();
    file.write(&mut written).unwrap();
    stored["version"] = COUNT.into();
    assert_holds_exactly(&serde_json::from_slice(&written).unwrap(), &stored);
    file
}

#[test]
fn model_files_open_whole_and_predict_as_they_did() {
    let mut folder = Folder::new();
    for (name, data, model) in models() {
        let file = open_whole(&folder, &format!("models/{name}.json"));
        assert_eq!((file.predictor.loss(), &file.model), (model.loss, &model), "{name}");
        let predictions = folder.json(&format!("predictions/{name}.json"));
        folder.prints(&format!("predict {data} --model models/{name}.json --scores"), predictions);
    }
}

#[test]
fn model_files_keep_their_meaning() {
    let folder = Folder::new();
    let open = |name: &str| open_whole(&folder, &format!("models/{name}.json"));
    assert_eq!(open("unfinished").status, Status::MaxEpochs);
    assert_eq!(open("regression").schema.index_base(), Some(IndexBase::One));
    assert_eq!(open("bounded").schema.index_base(), Some(IndexBase::Zero));
    assert_eq!(open("regression").offset, Offset::None);
    assert_eq!(open("offset-column").offset, Offset::Column("shade".into()));
    assert_eq!(open("offset-file").offset, Offset::Separate);
    let names = ["depth", "age", "soil=clay", "soil=loam", "soil=sand", "shade"];
    assert_eq!(open("classes").schema.feature_names().unwrap(), names);
    assert_eq!(open("classes").schema.target_name(), Some("kind"));
}

/// With no epoch to take, a solve can get its answer only from what was stored.
const WITHOUT_STEPS: &str = "--method rbcd --max-epochs 0";

#[test]
fn an_svm_starts_from_its_stored_dual_variables() {
    let mut folder = Folder::new();
    let fit = format!("fit signs.svm --loss hinge --lambda 2 --tol 1e-5 {WITHOUT_STEPS}");
    folder.exits(3, &fit);
    let stored = json!({"objective": folder.json("models/svm.json")["objective"]});
    for start in ["--warm-start models/svm.json", "--checkpoint checkpoints/svm"] {
        folder.prints(&format!("{fit} {start}"), stored.clone());
    }
}

#[test]
fn an_unfinished_fit_goes_on_from_where_it_stopped() {
    let mut folder = Folder::new();
    let fit = "fit rows.svm --lambda 2";
    let optimum = json!({"objective": folder.json("checkpoints/cv/fit-2.json")["objective"]});
    for (start, name) in [
        ("--warm-start models/unfinished.json", "models/unfinished.json"),
        ("--checkpoint checkpoints/unfinished", "checkpoints/unfinished/fit-1.json"),
    ] {
        let file = open_whole(&folder, name);
        let coefficients = file.predictor.rules()[0].dense(4).unwrap();
        let stored = json!({"objective": file.objective, "coefficients": coefficients});
        folder.ends(3, &format!("{fit} {start} {WITHOUT_STEPS}"), stored);
        folder.prints(&format!("{fit} {start}"), optimum.clone());
    }
}

#[test]
fn a_cross_validation_resumes_every_fit_of_its_checkpoint() {
    let mut folder = Folder::new();
    let cv = format!("cv rows.svm --lambdas 8,2 --folds 2 --seed 1 {WITHOUT_STEPS}");
    for fold in ["", "fold-1-", "fold-2-"] {
        for place in [1, 2] {
            open_whole(&folder, &format!("checkpoints/cv/{fold}fit-{place}.json"));
        }
    }
    folder.exits(3, &cv);
    let converged = ["converged"; 2];
    let resumed = json!({"status": "converged", "fold_statuses": [converged, converged]});
    folder.prints(&format!("{cv} --checkpoint checkpoints/cv"), resumed);
}

/// The machine that the tests run on, as a profile records it.
fn this_machine() -> Value {
    let profile = Profile::new(data(), &lasso(), &Settings::default(), 1, 1).unwrap();
    serde_json::from_str::<Value>(&profile.to_json()).unwrap()["machine"].take()
}

#[test]
fn a_profile_opens_whole_and_applies_on_its_own_machine() {
    let mut folder = Folder::new();
    let profile = Profile::load(folder.path("profile.json")).unwrap();
    assert_eq!((profile.method(), profile.block_size(), profile.threads()), (Method::RbcdLs, 3, 1));
    let mut stored = folder.json("profile.json");
    let mut pattern = stored.clone();
    pattern["version"] = COUNT.into();
    assert_holds_exactly(&serde_json::from_str(&profile.to_json()).unwrap(), &pattern);

    let fit = "fit rows.svm --method rbcd-ls";
    folder.prints(&format!("{fit} --profile profile.json"), json!({"status": "converged"}));
    // Only the fields that the release wrote, as if it had run here.
    for key in ["architecture", "processor", "cores"] {
        stored["machine"][key] = this_machine()[key].take();
    }
    folder.write("here.json", stored.to_string());
    folder.prints(&format!("{fit} --profile here.json"), json!({"block_size": 3, "threads": 1}));
}

const STUDY: &str = "study signs.svm --figures 3 --threads 1 --output study";

/// The journal as if it had been written here. A study takes timings only from its own machine
/// and version, which each line names.
fn move_journal_here(folder: &Folder) -> String {
    let describe = |machine: &Value| {
        let [architecture, processor] = ["architecture", "processor"]
            .map(|key| machine[key].as_str().unwrap().escape_debug().to_string());
        let plural = if machine["cores"] == 1 { "" } else { "s" };
        format!("{} core{plural} of {architecture} {processor}", machine["cores"])
    };
    let then = format!("rnbpg 0.1.0 on {}", describe(&folder.json("profile.json")["machine"]));
    let now = format!("rnbpg {} on {}", env!("CARGO_PKG_VERSION"), describe(&this_machine()));
    let journal = folder.read("study/journal.jsonl");
    assert_eq!(journal.matches(&then).count(), 6);
    let journal = journal.replace(&then, &now);
    folder.write("study/journal.jsonl", &journal);
    journal
}

#[test]
fn a_study_draws_the_same_tables_from_its_journal() {
    let mut folder = Folder::new();
    move_journal_here(&folder);
    let names = ["study/figure3.csv", "study/figure3-traces.csv"];
    let stored = names.map(|name| folder.table(name));
    names.iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    folder.exits(0, &format!("{STUDY} --time-limit 0"));
    for (name, stored) in names.iter().zip(&stored) {
        assert_holds_exactly(&folder.table(name), stored);
    }
}

#[test]
fn a_study_makes_only_the_solve_that_its_journal_lacks() {
    let folder = Folder::new();
    let journal = move_journal_here(&folder);
    folder.write("study/journal.jsonl", &journal[..journal.len() - 10]);

    let signs = ReadOptions::new().read(folder.path("signs.svm")).unwrap();
    let samples = Data::new(signs.features(), signs.target().unwrap().numbers().unwrap());
    let options = Options { is_quick: false, figures: vec![3], runs: [1, 1], threads: 1, seed: 0 };
    let study = Study::new(options, vec![("signs.svm".into(), samples)]).unwrap();
    let mut journal = Journal::open(&folder.path("study"), false).unwrap();
    assert_eq!(study.count(&journal), (5, 6));
    study.run(&mut journal, |_| ControlFlow::Continue(())).unwrap();
    assert_eq!(study.count(&journal), (6, 6));
}

#[test]
fn a_journal_keeps_the_solves_of_another_machine() {
    let mut folder = Folder::new();
    let stored = folder.read("study/journal.jsonl");
    // Another seed makes these solves foreign on the journal's own machine too.
    folder.exits(0, &format!("{STUDY} --seed 1"));
    let lines = |text: &str| -> Vec<Value> {
        text.lines().skip(1).map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let now = lines(&folder.read("study/journal.jsonl"));
    assert_eq!(now.len(), 12);
    assert_holds_exactly(&json!(now[..6]), &json!(lines(&stored)));
}
