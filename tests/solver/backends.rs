//! Whole solves on each back end of this build.

use rnbpg::{Backend, Error, Loss, Method, Regularizer, Settings};

use crate::support::{REFERENCE_METHODS, Random, Storage, for_seeds, model, settings};

#[test]
fn every_method_finds_the_minimum_on_every_back_end_in_every_storage() {
    let problem =
        Random::new(0).plain_problem(700, 300, model(Loss::Squared, Regularizer::L1, 20.0));
    for &backend in Backend::available() {
        for (method, storage) in REFERENCE_METHODS
            .into_iter()
            .chain([Method::Auto])
            .flat_map(|m| Storage::usual().map(|s| (m, s)))
        {
            let settings = settings(1e-7).method(method).backend(backend).block_size(60);
            let fit = problem.fit_stored(storage, &settings);
            assert_eq!(fit.report.backend, backend);
            problem.assert_solved(&fit, 1e-7);
        }
    }
}

#[test]
fn random_models_are_solved_on_every_back_end() {
    for_seeds(30, |random| {
        let (rows, cols) = random.pick(&[(40, 90), (300, 40), (1500, 150)]);
        let problem = random.convex_problem(rows, cols);
        for &backend in Backend::available() {
            let storage = random.pick(&Storage::usual());
            problem.assert_solved(
                &problem.fit_stored(storage, &settings(1e-7).backend(backend)),
                1e-7,
            );
        }
    });
}

#[test]
fn blas_is_refused_just_where_it_is_not_built_in() {
    match Settings::default().backend(Backend::Blas).validate() {
        Ok(()) => assert!(Backend::available().contains(&Backend::Blas)),
        Err(error) => {
            assert!(
                matches!(error, Error::Unsupported(_))
                    && error.to_string().contains("--features blas")
            );
            assert_eq!(Backend::available(), [Backend::Native, Backend::Faer]);
        }
    }
}
