//! Cox models, against plain loops over the risk sets.

use crate::support::*;

const FIT: &str = "fit data --target y --loss cox --event event --strata ward";

struct Row {
    time: f64,
    event: bool,
    ward: &'static str,
    x: [f64; 4],
}

/// Whole times, so that many are tied.
fn rows() -> Vec<Row> {
    let sample = Sample::draw(60, |z| (3.0 * (-z / 3.0).exp()).ceil());
    let row = |(row, (time, x)): (usize, (String, [f64; 4]))| Row {
        time: time.parse().unwrap(),
        event: row % 5 != 0,
        ward: ["west", "east"][row % 2],
        x,
    };
    sample.0.into_iter().enumerate().map(row).collect()
}

pub fn table() -> String {
    rows().iter().fold("y,event,ward,a,b,c,d\n".into(), |text, row| {
        let Row { time, event, ward, x: [a, b, c, d] } = row;
        text + &format!("{time},{},{ward},{a},{b},{c},{d}\n", u8::from(*event))
    })
}

impl Row {
    fn risk(&self, coefficients: &[f64]) -> f64 {
        self.x.iter().zip(coefficients).map(|(x, w)| x * w).sum::<f64>().exp()
    }

    fn is_at_risk_with(&self, other: &Row) -> bool {
        self.ward == other.ward && self.time >= other.time
    }

    fn ends_with(&self, other: &Row) -> bool {
        self.event && self.ward == other.ward && self.time == other.time
    }
}

/// The log partial likelihood, and its gradient.
fn likelihood(rows: &[Row], coefficients: &[f64], is_efron: bool) -> (f64, [f64; 4]) {
    let (mut value, mut gradient) = (0.0, [0.0; 4]);
    for (place, own) in rows.iter().enumerate().filter(|(_, own)| own.event) {
        let tied = |rows: &[Row]| rows.iter().filter(|row| row.ends_with(own)).count() as f64;
        let gone = if is_efron { tied(&rows[..place]) / tied(rows) } else { 0.0 };
        let risk = |row: &Row| {
            let share = f64::from(row.is_at_risk_with(own)) - gone * f64::from(row.ends_with(own));
            share * row.risk(coefficients)
        };
        let total: f64 = rows.iter().map(risk).sum();
        value += (own.risk(coefficients) / total).ln();
        for (j, slope) in gradient.iter_mut().enumerate() {
            *slope += own.x[j] - rows.iter().map(|row| risk(row) * row.x[j]).sum::<f64>() / total;
        }
    }
    (value, gradient)
}

#[test]
fn a_fit_is_stationary_under_each_rule_for_ties() {
    let (rows, folder) = (rows(), Folder::with(table()));
    for (ties, is_efron) in [("", true), ("--ties efron", true), ("--ties breslow", false)] {
        let flags = "--penalty l2 --lambda 2 --tol 1e-13 --model model";
        let found = numbers(&folder.json(&format!("{FIT} {ties} {flags}"))["coefficients"]);
        let (value, gradient) = likelihood(&rows, &found, is_efron);
        assert_close(&found, &gradient.map(|slope| slope / 2.0));
        let judged = folder.json("predict data --model model");
        assert_close(&numbers(&judged["mean_loss"]), &[-value / 60.0]);
    }
}

#[test]
fn the_concordance_counts_the_pairs_within_each_stratum() {
    let (rows, folder) = (rows(), Folder::with(table()));
    // With one feature, a third of the rows have equal scores.
    let flags = "--penalty-factors b=inf,c=inf,d=inf --model model";
    let found = numbers(&folder.json(&format!("{FIT} {flags}"))["coefficients"]);
    let (mut agreeing, mut all) = (0.0, 0.0);
    for own in rows.iter().filter(|own| own.event) {
        for later in rows.iter().filter(|row| row.is_at_risk_with(own) && !row.ends_with(own)) {
            let (first, second) = (own.risk(&found), later.risk(&found));
            agreeing += f64::from(first > second) + f64::from(first == second) / 2.0;
            all += 1.0;
        }
    }
    let judged = folder.json("predict data --model model");
    assert_close(&numbers(&judged["concordance"]), &[agreeing / all]);
}

#[test]
fn new_rows_get_breslows_curve_of_their_own_stratum() {
    let (rows, folder) = (rows(), Folder::with(table()));
    let fit = folder.json(&format!("{FIT} --ties breslow --model model"));
    let found = numbers(&fit["coefficients"]);
    let step = |own: &Row| {
        let at_risk = rows.iter().filter(|row| row.is_at_risk_with(own));
        1.0 / at_risk.map(|row| row.risk(&found)).sum::<f64>()
    };
    // Each ward alone, so that its place among the new rows' labels is not that in the model.
    for ward in ["west", "east"] {
        let expected = [0.5, 3.0, 4.5].map(|time| {
            let ended = rows.iter().filter(|row| row.event && row.ward == ward && row.time <= time);
            (-ended.map(step).sum::<f64>() * (0.25 * found[0]).exp()).exp()
        });
        folder.write("new", format!("a,b,c,d,ward\n0.25,0,0,0,{ward}\n"));
        let line = "predict new --model model --times 0.5,3,4.5";
        assert_close(&numbers(&folder.json(line)["survival"]), &expected);
        let csv = folder.ok(line).out;
        let table = cells(&csv);
        assert_eq!(table[0], ["prediction", "survival_0.5", "survival_3", "survival_4.5"]);
        assert_close(&[1, 2, 3].map(|at| table[1][at].parse().unwrap()), &expected);
    }
}

#[test]
fn a_curve_needs_a_cox_model_and_a_known_stratum() {
    let folder = Folder::with(table());
    folder.ok(&format!("{FIT} --model model"));
    folder.write("new", "a,b,c,d,ward\n1,0,0,0,north\n");
    folder.refuses("predict new --model model --times 1", 1, &["stratum", "north"]);
    folder.write("new", "a,b,c,d\n1,0,0,0\n");
    folder.ok("predict new --model model");
    folder.refuses("predict new --model model --times 1", 1, &["stratum", "\"ward\""]);
    folder.refuses("predict data --model model --times nan", 2, &["--times"]);
    folder.refuses("predict data --model model --probabilities", 2, &["--probabilities"]);
    folder.ok("fit data --target y --model model");
    folder.refuses("predict data --model model --times 1", 2, &["--times", "Cox"]);
}

#[test]
fn events_come_from_a_column_or_a_file_and_there_must_be_one() {
    let folder = Folder::with("y,e,a\n1,1,2\n2,0,3\n3,1,0\n4,1,1\n");
    let line = "fit data --target y --loss cox --lambda 0.1";
    let expected = solution(&folder.json(&format!("{line} --event e")));
    let from_file = format!("{line} --drop e --event-file events");
    folder.write("events", "1\n0\n1\n1\n");
    assert_close(&solution(&folder.json(&from_file)), &expected);
    folder.write("events", "1\n0\n0.5\n1\n");
    folder.refuses(&from_file, 1, &["events: row 3", "0 or 1"]);
    folder.write("events", "0\n0\n0\n0\n");
    folder.refuses(&from_file, 1, &["event"]);
    assert_holds(&folder.ok(&format!("{line} --drop e")).out, &["no --event", "censored"]);
}
