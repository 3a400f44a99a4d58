use uam_tests::events::files;
use uam_tests::repository;
use uam_tests::service::succeeds;

use crate::stack::sam;

/// One at a time, since `sam validate` does not look into nested stacks.
#[tokio::test]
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
    let read = |path| std::fs::read_to_string(repository().join(path)).unwrap();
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
