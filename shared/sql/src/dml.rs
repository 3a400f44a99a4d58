//! `UPDATE`, `DELETE` and `MERGE`.

use sqlparser::ast::{
    Assignment, AssignmentTarget, Delete, FromTable, Merge, MergeAction, MergeClauseKind,
    MergeInsertKind, MergeUpdateKind, ObjectName, Statement, TableFactor, TableWithJoins, Update,
    UpdateTableFromKind,
};
use sqlparser::tokenizer::Token;

use crate::access::{Gap, Kind};
use crate::binder::Binder;
use crate::parse::parse;
use crate::relation::{ObjectId, Relation, Source};
use crate::star::idents;

struct Target {
    id: Option<ObjectId>,
    source: Source,
}

impl Binder<'_> {
    pub fn change_rows(&mut self, tokens: &[Token]) {
        let statement = parse(self.dialect, tokens, |parser| parser.parse_statement());
        self.within(Vec::new(), |binder| match statement {
            Some(Statement::Update(update)) => binder.update(update),
            Some(Statement::Delete(delete)) => binder.delete(delete),
            Some(Statement::Merge(merge)) => binder.merge(merge),
            _ => binder.scan(tokens),
        });
    }

    /// Puts the target in scope. It counts as read only once one of its columns is.
    fn target(&mut self, factor: TableFactor) -> Target {
        let TableFactor::Table { name, alias, .. } = factor else {
            self.gap(Gap::Scanned);
            self.factor(factor);
            return Target {
                id: None,
                source: Source::new(None, Relation::opaque()),
            };
        };
        let name = idents(&name);
        let id = self.write(Kind::Table, &name);
        let relation = id.map_or_else(Relation::opaque, |id| self.tables[id].clone());
        let source = match alias {
            Some(alias) => Source::new(Some(self.dialect.fold(&alias.name)), relation),
            None => self.source_called(&name, relation),
        };
        self.scope().sources.push(source.clone());
        Target { id, source }
    }

    fn joined_target(&mut self, item: TableWithJoins) -> Target {
        let target = self.target(item.relation);
        item.joins.into_iter().for_each(|it| self.join(0, it));
        target
    }

    fn update(&mut self, mut update: Update) {
        let target = self.joined_target(update.table);
        if let Some(UpdateTableFromKind::BeforeSet(items) | UpdateTableFromKind::AfterSet(items)) =
            update.from
        {
            items.into_iter().for_each(|it| self.joined(it));
        }
        self.assign(&target, update.assignments);
        self.walk(&mut update.selection);
    }

    fn delete(&mut self, mut delete: Delete) {
        let (FromTable::WithFromKeyword(targets) | FromTable::WithoutKeyword(targets)) =
            delete.from;
        for target in targets {
            self.joined_target(target);
        }
        delete
            .using
            .into_iter()
            .flatten()
            .for_each(|it| self.joined(it));
        self.walk(&mut delete.selection);
    }

    fn merge(&mut self, mut merge: Merge) {
        let target = self.target(merge.table);
        let first_source = self.scope().sources.len();
        self.factor(merge.source);
        self.walk(&mut merge.on);
        let both = std::mem::take(&mut self.scope().sources);
        let source = self.columns_of(&both[first_source..]);
        for mut clause in merge.clauses {
            if !self.spend(both.len()) {
                break;
            }
            // Where a row has no match, only its own side has values.
            self.scope().sources = match clause.clause_kind {
                MergeClauseKind::Matched => both.clone(),
                MergeClauseKind::NotMatchedBySource => both[..first_source].to_vec(),
                _ => both[first_source..].to_vec(),
            };
            self.walk(&mut clause.predicate);
            let takes_whole_rows = match clause.action {
                MergeAction::Update(update) => match update.kind {
                    MergeUpdateKind::Set(assignments) => {
                        self.assign(&target, assignments);
                        false
                    }
                    MergeUpdateKind::Wildcard => true,
                },
                MergeAction::Insert(mut insert) => {
                    insert
                        .columns
                        .iter()
                        .for_each(|it| self.write_named(&target, it));
                    if insert.columns.is_empty() {
                        self.write_rows(target.id);
                    }
                    self.walk(&mut insert.kind);
                    !matches!(insert.kind, MergeInsertKind::Values(_))
                }
                _ => false,
            };
            if takes_whole_rows {
                self.write_rows(target.id);
                self.read_all(&source);
            }
        }
    }

    fn assign(&mut self, target: &Target, assignments: Vec<Assignment>) {
        for mut assignment in assignments {
            match &assignment.target {
                AssignmentTarget::ColumnName(name) => self.write_named(target, name),
                AssignmentTarget::Tuple(names) => {
                    names.iter().for_each(|it| self.write_named(target, it))
                }
            }
            self.walk(&mut assignment.value);
        }
    }

    /// The name may start with the target's, and may go on to a field of a struct.
    fn write_named(&mut self, target: &Target, name: &ObjectName) {
        let name = idents(name);
        let parts: Vec<String> = name
            .iter()
            .take(5)
            .map(|it| self.dialect.fold(it))
            .collect();
        let start = (1..parts.len())
            .rev()
            .find(|length| target.source.is_called(&parts[..*length]));
        if let Some(column) = name.get(start.unwrap_or_default()) {
            self.write_column(target.id, column);
        }
    }
}
