use serde_json::json;

use super::read;

const SOURCES: &str = "technology,object,column,name,tags,sensitivity\n\
        snowflake,hr.public.pay,,Pay,\"HR, Finance\",\n\
        Snowflake,HR.PUBLIC.PAY,salary,,PII,Highly sensitive\n";

fn fault(text: &str) -> String {
    format!("{:#}", read(text).unwrap_err())
}

#[test]
fn a_tables_rows_become_one_entry() {
    let entries = json!(read(SOURCES).unwrap());
    assert_eq!(entries.as_array().unwrap().len(), 1);
    assert_eq!(entries[0]["tags"], json!(["HR", "Finance"]));
    let column = json!({"name": "salary", "tags": ["PII"], "sensitivity": "HIGHLY_SENSITIVE"});
    assert_eq!(entries[0]["columns"], json!([column]));
}

#[test]
fn a_user_has_accounts_and_attributes() {
    let users = "Staff list\n\nUser;Trino;Groups;Attribute: Region\nada;ada;a,b;EU\n";
    let expected = json!([{
        "id": "ada", "accounts": [{"technology": "STARBURST_TRINO", "username": "ada"}],
        "groups": ["a", "b"], "attributes": {"Region": ["EU"]},
    }]);
    assert_eq!(json!(read(users).unwrap()), expected);
}

#[test]
fn spreadsheets_ways_of_saving_change_nothing() {
    for text in [
        SOURCES.replace(',', ";"),
        SOURCES.replace('\n', "\r\n"),
        SOURCES.replace('\n', "\r"),
        SOURCES.replace('\n', ",,\n,,,\n"),
        format!("sep=,\nCatalogue,,\n{SOURCES}"),
    ] {
        assert_eq!(read(&text).unwrap(), read(SOURCES).unwrap(), "{text}");
    }
}

#[test]
fn an_unrelated_column_is_passed_over() {
    let text = SOURCES.replace('\n', ",Remarks\n");
    assert_eq!(read(&text).unwrap(), read(SOURCES).unwrap());
}

#[test]
fn a_fault_names_its_place() {
    assert_eq!(
        fault("user,trino\nada,ada\nTotal\n"),
        r#"line 3: "Total" has no account or other detail"#
    );
    assert!(fault(&SOURCES.replace("tags", "tag")).starts_with(r#"the header has "tag""#));
    assert!(
        fault(&format!("{SOURCES}\n\noracle,a.b.c\n")).starts_with("line 6: the platform must be")
    );
    assert!(
        fault(&format!("{SOURCES}trino,a.b.c,,,x,,y\n"))
            .starts_with(r#"line 4: "y" is under no heading"#)
    );
    assert!(
        fault(&format!("{SOURCES}snowflake,hr.public.pay,SALARY\n")).contains("repeats the column")
    );
}

#[test]
fn an_open_quote_or_a_cut_row_loads_nothing() {
    for (rows, start) in [
        (
            "ada,ada,\"a, b\nbo,bo,c\n",
            "line 2: the quote that opens on line 2 is never closed",
        ),
        (
            "ada,ada,\"a\nbo,bo,\"c, d\"\n",
            "line 2: the quote that opens on line 2 is not closed",
        ),
        (
            "ada,ada,a\nbo,b",
            "line 3: the file ends in the middle of this row",
        ),
    ] {
        let found = fault(&format!("user,trino,groups\n{rows}"));
        assert!(found.starts_with(start), "{found}");
    }
}

#[test]
fn a_list_in_quotes_may_follow_a_space() {
    let entries = json!(read("user,groups\nada, \"a, b\" \n").unwrap());
    assert_eq!(entries[0]["groups"], json!(["a", "b"]));
}
