use uam_tests::events::files;
use uam_tests::repository;
use uam_tests::service::succeeds;

use crate::stack::sam;

fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).expect("a file")
}

/// One at a time, since `sam validate` does not look into nested stacks.
#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn every_template_passes_the_linter() {
    let mut templates = files(&repository().join("infra"));
    templates.retain(|path| path.extension().is_some_and(|kind| kind == "yaml"));
    assert!(!templates.is_empty());
    templates.push(repository().join("template.yaml"));
    for template in templates {
        succeeds(sam(&["validate", "--lint", "--template-file"]).arg(template)).await;
    }
}

#[test]
fn the_manual_names_every_alarm_and_parameter() {
    let (alarms, template) = (read("infra/alarms.yaml"), read("template.yaml"));
    let alarms = alarms
        .lines()
        .filter_map(|line| line.split_once("AlarmName: !Sub ${Service}-"));
    let alarms: Vec<_> = alarms.map(|(_, name)| name).collect();
    let parameters = template.lines().take_while(|line| *line != "Globals:");
    let parameters = parameters.filter_map(|line| line.strip_prefix("  ")?.strip_suffix(':'));
    for (page, names) in [
        ("docs/runbook.md", alarms),
        ("docs/deploy.md", parameters.collect()),
    ] {
        assert!(!names.is_empty());
        for name in names {
            assert!(
                read(page).contains(&format!("`{name}`")),
                "{page} lacks {name}"
            );
        }
    }
}

/// An alarm on a metric that nobody records would stay quiet for ever.
#[test]
fn some_function_names_each_metric_that_an_alarm_watches() {
    let mut sources = files(&repository().join("functions"));
    sources.retain(|path| path.extension().is_some_and(|kind| kind == "rs"));
    let code: String = sources
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    let alarms = std::fs::read_to_string(repository().join("infra/alarms.yaml")).unwrap();
    let watched: Vec<_> = alarms
        .split("Namespace: UAM\n      MetricName: ")
        .skip(1)
        .collect();
    assert_eq!(watched.len(), alarms.matches("Namespace: UAM").count());
    for rest in watched {
        let metric = rest.lines().next().unwrap();
        assert!(code.contains(&format!("\"{metric}\"")), "{metric}");
    }
}

/// Otherwise a build on an arm64 host would ship binaries that the functions cannot run.
#[test]
fn cargo_lambda_builds_for_the_functions_architecture() {
    let template = read("template.yaml");
    let architectures = template.lines().filter(|it| it.contains("Architectures:"));
    assert_eq!(
        Vec::from_iter(architectures.map(str::trim)),
        ["Architectures: [x86_64]"]
    );
    assert!(read("Cargo.toml").contains("[workspace.metadata.lambda.build]\nx86_64 = true\n"));
}

#[test]
fn a_parameter_sets_each_variable_that_governs_outbound_calls() {
    let sources = files(&repository().join("shared/outbound/src"));
    let sources = sources
        .iter()
        .map(|it| std::fs::read_to_string(it).unwrap());
    let code: String = sources.collect();
    let names = code.split('"').filter(|text| text.starts_with("UAM_"));
    let names: Vec<_> = names.collect();
    assert!(names.contains(&"UAM_ENTRA_AUTHORITY"));
    for name in names {
        assert!(
            read("template.yaml").contains(&format!("{name}: !Ref ")),
            "{name}"
        );
    }
}

#[test]
fn ingest_and_each_scheduled_function_can_have_concurrency_reserved() {
    let template = read("template.yaml");
    let functions = template.split("Type: AWS::Serverless::Function").skip(1);
    let needy = functions.filter(|it| it.contains("ScheduleV2") || it.contains("uam-ingest"));
    let reserves: Vec<_> = needy
        .map(|it| it.contains("ReservedConcurrentExecutions: !If"))
        .collect();
    assert!(
        reserves.len() > 1 && !reserves.contains(&false),
        "{reserves:?}"
    );
}

#[test]
fn a_destination_role_can_use_its_key_for_any_upload_but_only_through_s3() {
    let role = read("infra/destination-role.yaml");
    let (_, statement) = role.split_once("Sid: EncryptFiles").unwrap();
    assert!(statement.contains("Action: [kms:GenerateDataKey, kms:Decrypt]"));
    assert!(statement.contains("kms:ViaService: s3."));
    assert_eq!(role.matches("kms:Decrypt").count(), 1);
}
