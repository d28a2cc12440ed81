//! What a refusal tells at once, and what is only warned of.

use crate::support::*;

#[test]
fn one_refusal_tells_of_every_problem() {
    let text = "y,a,it's,void,d,e\n1,NA,2,,3,4\n2,3,oops,,,4\n,4,5,,6,inf\n7,8\n3,4,5,,6,7\n9\n";
    let words = [
        "6 problems",
        "line 5: expected 6 fields but found 2, and the number is also wrong on lines 7",
        "\"it's\" (\"oops\" on line 3)",
        "not finite in column \"e\"",
        "\"void\" is empty",
        "in column \"y\" (1 row)",
        "2 columns: \"a\" (1 row), \"d\" (1 row)",
        r"some of them, add: --drop 'it'\''s' --drop e --drop void --drop-missing --impute median",
    ];
    refused(&with_y(), text, &words);
    assert_eq!(try_read(&with_y(), text).unwrap_err().line(), Some(5));
    refused(&with_y().drop_column("p").categorical("q"), "y,a\n1,2\n", &["\"p\"", "\"q\""]);
}

#[test]
fn a_name_that_a_flag_could_not_take_gives_way_to_its_position() {
    refused(&with_y(), "y,a,a,-b,c\n1,,2,,3\n4,,5,,6\n", &["add: --drop 2 --drop 4"]);
}

#[test]
fn a_last_row_of_sums_is_refused() {
    let text = "y,a\n1,2.5\n2,3\n5,1\n4,8\n";
    refused(&with_y(), format!("{text}12,14.5\n"), &["line 6", "totals"]);
    assert_eq!(read(&with_y(), format!("{text}12,14\n")).shape(), (5, 1));
}

fn warnings(name: &str, cell: fn(usize) -> String) -> String {
    let body = String::from_iter((0..28).map(|row| format!("{},\"{}\"\n", row % 3, cell(row))));
    read(&with_y(), format!("y,{name}\n{body}")).warnings().join("\n")
}

type Cells = fn(usize) -> String;

#[test]
fn identifiers_and_dates_get_a_warning_with_its_cure() {
    let columns: [(&str, Cells, &str); 9] = [
        ("order", |row| (28 - row).to_string(), "an identifier"),
        ("storeId", |row| (row % 5 * 17).to_string(), "an identifier"),
        ("name", |row| format!("P-{row}"), "an identifier"),
        ("sold", |row| format!("2024-02-{:02}T10:00:00", row + 1), "dates"),
        ("sold", |row| format!("{}/1/24", row % 2 + 1), "dates"),
        ("sold", |row| format!("{}-Oct-24", row % 9 + 1), "dates"),
        ("sold", |row| format!("March {}, 2024", row % 9 + 1), "dates"),
        ("sold", |row| (20240101 + row % 4).to_string(), "dates"),
        ("sold", |row| format!("{}:30", row % 4), "dates"),
    ];
    for (name, cell, likeness) in columns {
        let warning = warnings(name, cell);
        assert!(warning.contains(&format!("looks like {likeness}")), "{}: {warning}", cell(0));
        assert!(warning.ends_with(&format!("--drop {name}")), "{warning}");
    }
}

#[test]
fn ordinary_columns_get_no_warning() {
    let columns: [(&str, Cells); 5] = [
        ("paid", |row| (row * row).to_string()),
        ("age", |row| (20 + row / 2 * 2).to_string()),
        ("size", |row| format!("{row}.5")),
        ("month", |row| ["Jan", "Feb"][row % 2].into()),
        ("band", |row| ["10-19", "20-29", "market 12"][row % 3].into()),
    ];
    for (name, cell) in columns {
        assert_eq!(warnings(name, cell), "");
    }
    let named = read(&with_y().categorical("id"), "y,id\n1,1\n2,5\n3,9\n");
    assert!(named.warnings().is_empty());
}

#[test]
fn gaps_that_give_the_outcome_away_get_a_warning() {
    let options = with_y().impute(rnbpg::Imputation::Mean);
    let text = format!("y,cause\n{}", "0,NA\n1,heart\n".repeat(15));
    assert!(read(&options, &text).warnings()[0].ends_with("gives that away; add --drop cause"));
    assert!(read(&options, text + "1,NA\n").warnings().is_empty());
}
