use rnbpg::{Data, Loss, Matrix, Method, Model, Profile, Regularizer, Settings};

use crate::instance;

const VERSION_1: &str = include_str!("profile-v1.json");

#[test]
fn a_saved_profile_sets_the_block_size_unless_the_settings_have_one() {
    let (instance, folder) = (instance(), tempfile::tempdir().unwrap());
    let (data, model, path) = (instance.data(), instance.model(), folder.path().join("p.json"));
    Profile::new(data, &model, &Settings::default(), 7, 1).unwrap().save(&path).unwrap();
    for (settings, size) in [(Settings::default(), 7), (Settings::default().block_size(3), 3)] {
        let (settings, warning) = Profile::load(&path).unwrap().apply(data, &model, settings);
        assert_eq!(warning, None);
        assert_eq!(model.fit(data, &settings).unwrap().report.block_size, size);
    }
}

#[test]
fn version_1_is_read_and_is_from_another_machine() {
    let (profile, instance) = (Profile::from_json(VERSION_1).unwrap(), instance());
    assert_eq!(
        (profile.method(), profile.block_size(), profile.threads()),
        (Method::RbcdLs, 16, 4)
    );
    let settings = Settings::default().method(Method::RbcdLs);
    let warning =
        profile.apply(instance.data(), &instance.model(), settings).1.unwrap().to_string();
    assert!(warning.contains("another machine (12 cores of x86_64 Example Processor, not "));
    assert_eq!(warning.matches("another").count(), 1, "{warning}");
}

#[test]
fn another_shape_loss_or_method_warns_and_changes_nothing() {
    let (values, singles, target) = ([1.0; 12], [1.0_f32; 12], [1.0; 4]);
    let matrix = Matrix::column_major(&values, 4, 3, 4).unwrap();
    let (lasso, auto) = (Model::lasso(), Settings::default());
    let profile = Profile::new(Data::new(matrix, &target), &lasso, &auto, 7, 1).unwrap();
    for (matrix, model, settings, cause) in [
        (Matrix::column_major(&values, 4, 2, 4).unwrap(), &lasso, &auto, "not 4 × 2 f64"),
        (Matrix::column_major(&singles, 4, 3, 4).unwrap(), &lasso, &auto, "not 4 × 3 f32"),
        (Matrix::row_major(&values, 4, 3, 3).unwrap(), &lasso, &auto, "by rows"),
        (matrix, &Model::new(Loss::Hinge, Regularizer::L2), &auto, "(squared, not hinge)"),
        (matrix, &lasso, &auto.clone().method(Method::Rbcd), "(auto, not rbcd)"),
    ] {
        let (after, warning) = profile.apply(Data::new(matrix, &target), model, settings.clone());
        assert!(warning.unwrap().to_string().contains(cause), "{cause}");
        assert_eq!(format!("{after:?}"), format!("{settings:?}"));
    }
}

#[test]
fn a_sparse_matrix_may_be_up_to_twice_as_full() {
    let (rows, values) = ([0_u32, 1, 2, 3, 4], [1.0; 5]);
    let offsets = [2, 4, 5].map(|entries| [0, entries]);
    let data = offsets.each_ref().map(|offsets: &[usize; 2]| {
        let matrix = Matrix::csc(5, 1, offsets, &rows[..offsets[1]], &values[..offsets[1]]);
        Data::new(matrix.unwrap(), &values)
    });
    let profile = Profile::new(data[0], &Model::lasso(), &Settings::default(), 1, 1).unwrap();
    let suits = |data| profile.apply(data, &Model::lasso(), Settings::default()).1.is_none();
    assert_eq!(data.map(suits), [true, true, false]);
}

#[test]
fn a_bad_profile_is_refused_with_its_cause() {
    for (old, new, cause) in [
        ("\"version\": 1", "\"version\": 3", "format version 3"),
        ("rnbpg-profile", "rnbpg-model", "not a tuning profile"),
        ("\"block_size\": 16", "\"block_size\": 0", "the block size must be at least 1"),
        ("\"threads\": 4", "\"threads\": -4", "line 20"),
        (VERSION_1, "", "not a tuning profile"),
    ] {
        let error = Profile::from_json(&VERSION_1.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(Profile::load("no-such.json").unwrap_err().to_string().starts_with("no-such.json: "));
}
