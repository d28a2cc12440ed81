//! Dropping and imputing.

use rnbpg::Imputation::{Mean, Median};

use crate::support::*;

const GAPS: &str = "y,c,a,b\n1,p,1,5\n2,,NA,6\n3,q,2,7\n4,p,9,10\nNA,r,100,100\n";

#[test]
fn gaps_get_the_statistic_of_the_rows_that_have_a_target() {
    refused(&with_y().impute(Mean), GAPS, &["line 6", "\"y\"", "add: --drop-missing"]);
    for (imputation, [a, b]) in [(Mean, [4.0, 7.0]), (Median, [2.0, 6.5])] {
        let data = read(&with_y().impute(imputation).drop_missing(true), GAPS);
        let names = ["c=(missing)", "c=p", "c=q", "a", "b"];
        assert_eq!(data.schema().feature_names().unwrap(), names);
        assert_eq!(rows(&data)[1], [1.0, 0.0, 0.0, a, 6.0]);
        assert_eq!((data.imputed(), data.dropped_rows()), (&[(1, 3)][..], &[4][..]));

        let new = read(&plain().schema(data.schema().clone()), "b,a,c\n,,NA\n50,60,q\n");
        assert_eq!(rows(&new), [[1.0, 0.0, 0.0, a, b], [0.0, 0.0, 1.0, 60.0, 50.0]]);
    }
}

#[test]
fn every_rank_imputes_from_the_whole_file() {
    let text = "y,a\n1,1\n2,3\n3,\n4,8\n";
    let data = read(&with_y().impute(Mean).share(1, 2), text);
    assert_eq!((rows(&data), data.imputed()), (vec![vec![4.0], vec![8.0]], &[(0, 0)][..]));
}

#[test]
fn a_constant_feature_stays_one() {
    let data = read(&with_y().impute(Mean), format!("y,a\n0,\n{}", "1,0.1\n".repeat(7)));
    assert_eq!(rows(&data), [[0.1]; 8]);
}

#[test]
fn what_cannot_be_imputed_is_refused() {
    refused(&with_y().impute(Mean), "y,a,b\n1,NA,2\n3,NA,4\n", &["\"a\" is empty", "--drop a"]);
    refused(&plain().impute(Mean), "1 1:2\n", &["--impute is for tables"]);
    let model = plain().schema(read(&with_y(), "y,a\n1,2\n").schema().clone());
    refused(&model, "a\n1\nNA\n", &["without --impute", "add: --drop-missing"]);
}

#[test]
fn dropping_most_rows_names_the_column_to_blame() {
    let table = |whole: usize| {
        format!("y,a,rare\n{}{}", "1,2,3\n".repeat(whole), "4,5,NA\n".repeat(40 - whole))
    };
    let options = with_y().drop_missing(true);
    refused(&options, table(2), &["\"rare\" (38 rows)", "keep 2 of 40", "--impute median"]);
    let data = read(&options, table(10));
    assert!(data.warnings()[0].contains("only 10 of 40 rows, for the gaps in \"rare\""));
    let data = read(&options, table(30));
    assert!(data.warnings().is_empty() && noted(&data, "missing values in \"rare\""));
}
