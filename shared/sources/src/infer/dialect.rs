//! A platform's SQL dialect, with a limit on the parser's work.

use std::any::TypeId;
use std::cell::Cell;

use sqlparser::ast::{Expr, Statement};
use sqlparser::dialect::{DatabricksDialect, Dialect, GenericDialect, SnowflakeDialect};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};

use crate::name::Technology;

pub(super) fn of(technology: Technology) -> &'static dyn Dialect {
    match technology {
        Technology::Snowflake => &SnowflakeDialect,
        Technology::Databricks => &DatabricksDialect,
        Technology::StarburstTrino => &GenericDialect,
    }
}

/// sqlparser backtracks, so nested text can take it exponential time. It asks its dialect before
/// every expression, which is the one place where it can be stopped.
#[derive(Debug)]
pub(super) struct Metered {
    base: &'static dyn Dialect,
    expressions_left: Cell<usize>,
}

impl Metered {
    pub fn new(technology: Technology, expressions: usize) -> Self {
        Self {
            base: of(technology),
            expressions_left: Cell::new(expressions),
        }
    }
}

macro_rules! same_as_base {
    ($($feature:ident)*) => {
        $(fn $feature(&self) -> bool { self.base.$feature() })*
    };
}

impl Dialect for Metered {
    fn parse_prefix(&self, _: &mut Parser) -> Option<Result<Expr, ParserError>> {
        let Some(left) = self.expressions_left.get().checked_sub(1) else {
            return Some(Err(ParserError::RecursionLimitExceeded));
        };
        self.expressions_left.set(left);
        None
    }

    fn dialect(&self) -> TypeId {
        self.base.dialect()
    }

    fn is_identifier_start(&self, character: char) -> bool {
        self.base.is_identifier_start(character)
    }

    fn is_identifier_part(&self, character: char) -> bool {
        self.base.is_identifier_part(character)
    }

    fn parse_statement(&self, parser: &mut Parser) -> Option<Result<Statement, ParserError>> {
        self.base.parse_statement(parser)
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        self.base.get_next_precedence(parser)
    }

    fn is_column_alias(&self, keyword: &Keyword, parser: &mut Parser) -> bool {
        self.base.is_column_alias(keyword, parser)
    }

    fn is_table_alias(&self, keyword: &Keyword, parser: &mut Parser) -> bool {
        self.base.is_table_alias(keyword, parser)
    }

    fn is_table_factor(&self, keyword: &Keyword, parser: &mut Parser) -> bool {
        self.base.is_table_factor(keyword, parser)
    }

    // The features that occur in statements that read or write tables.
    same_as_base! {
        allow_extract_custom allow_extract_single_quotes describe_requires_table_keyword
        support_map_literal_syntax supports_connect_by supports_dictionary_syntax
        supports_filter_during_aggregation supports_group_by_expr supports_group_by_with_modifier
        supports_lambda_functions supports_match_recognize supports_object_name_double_dot_notation
        supports_order_by_all supports_outer_join_operator supports_parens_around_table_factor
        supports_partiql supports_projection_trailing_commas supports_select_wildcard_except
        supports_select_wildcard_exclude supports_select_wildcard_ilike
        supports_select_wildcard_rename supports_select_wildcard_replace supports_stages
        supports_struct_literal supports_subquery_as_function_arg supports_table_versioning
        supports_values_as_table_factor supports_window_function_null_treatment_arg
        supports_within_after_array_aggregation
    }
}
