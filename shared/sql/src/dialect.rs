//! Each platform's rules for names, and the grammar that sqlparser follows for it.

use std::any::TypeId;
use std::cell::Cell;

use sqlparser::ast::{Expr, Ident};
use sqlparser::dialect::{
    DatabricksDialect, Dialect as Syntax, GenericDialect, SnowflakeDialect, SparkSqlDialect,
};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use unicode_normalization::UnicodeNormalization;

/// Stands for text that is only known at run time. It can be part of an identifier.
pub(crate) const HOLE: char = '\u{FFFC}';

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Snowflake,
    Databricks,
    Trino,
}

impl Dialect {
    /// An identifier as the platform stores it, with its accents composed.
    pub(crate) fn fold(self, ident: &Ident) -> String {
        self.fold_text(&ident.value, ident.quote_style.is_some())
    }

    pub(crate) fn fold_text(self, text: &str, is_quoted: bool) -> String {
        let folded = match self {
            Self::Snowflake if is_quoted => text.to_owned(),
            Self::Snowflake => text.to_uppercase(),
            Self::Databricks | Self::Trino => text.to_lowercase(),
        };
        if folded.is_ascii() {
            folded
        } else {
            folded.nfc().collect()
        }
    }
}

/// sqlparser's nearest dialect, widened, and with a limit on the parser's work. It may accept
/// more than the platform does: the platform has already judged the text.
#[derive(Debug)]
pub(crate) struct Grammar {
    dialect: Dialect,
    base: &'static dyn Syntax,
    steps_left: Cell<usize>,
}

impl Grammar {
    pub fn new(dialect: Dialect, steps: usize) -> Self {
        let base: &dyn Syntax = match dialect {
            Dialect::Snowflake => &SnowflakeDialect,
            Dialect::Databricks => &DatabricksDialect,
            Dialect::Trino => &GenericDialect,
        };
        Self {
            dialect,
            base,
            steps_left: Cell::new(steps),
        }
    }
}

macro_rules! same_as_base {
    ($($feature:ident)*) => {
        $(fn $feature(&self) -> bool { self.base.$feature() })*
    };
}

macro_rules! everywhere {
    ($($feature:ident)*) => {
        $(fn $feature(&self) -> bool { true })*
    };
}

impl Syntax for Grammar {
    /// sqlparser backtracks, so nested text can take it exponential time. It asks its dialect
    /// before every expression, which is the one place where it can be stopped.
    fn parse_prefix(&self, _: &mut Parser) -> Option<Result<Expr, ParserError>> {
        let Some(left) = self.steps_left.get().checked_sub(1) else {
            return Some(Err(ParserError::RecursionLimitExceeded));
        };
        self.steps_left.set(left);
        None
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        SparkSqlDialect.parse_infix(parser, left, precedence)
    }

    fn dialect(&self) -> TypeId {
        self.base.dialect()
    }

    fn is_delimited_identifier_start(&self, character: char) -> bool {
        self.base.is_delimited_identifier_start(character)
    }

    fn is_identifier_start(&self, character: char) -> bool {
        character.is_alphabetic() || matches!(character, '_' | HOLE)
    }

    fn is_identifier_part(&self, character: char) -> bool {
        character.is_alphanumeric() || matches!(character, '_' | '$' | HOLE)
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        self.base.get_next_precedence(parser)
    }

    fn is_reserved_for_identifier(&self, keyword: Keyword) -> bool {
        self.base.is_reserved_for_identifier(keyword)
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

    fn get_reserved_keywords_for_select_item_operator(&self) -> &[Keyword] {
        self.base.get_reserved_keywords_for_select_item_operator()
    }

    fn supports_table_sample_before_alias(&self) -> bool {
        self.dialect == Dialect::Databricks
    }

    fn supports_nested_comments(&self) -> bool {
        self.dialect == Dialect::Databricks
    }

    /// Such as Trino's `IPADDRESS '192.0.2.1'`.
    fn is_custom_type_typed_string(&self, keyword: Keyword, _: bool) -> bool {
        self.dialect == Dialect::Trino && keyword == Keyword::NoKeyword
    }

    same_as_base! {
        require_interval_qualifier support_map_literal_syntax supports_bang_not_operator
        supports_connect_by supports_cte_without_as supports_dictionary_syntax
        supports_from_first_select supports_from_trailing_commas
        supports_left_associative_joins_without_parens supports_map_literal_with_angle_brackets
        supports_numeric_prefix supports_object_name_double_dot_notation
        supports_outer_join_operator supports_partiql supports_pipe_operator
        supports_projection_trailing_commas supports_select_wildcard_except
        supports_select_wildcard_exclude supports_select_wildcard_ilike
        supports_select_wildcard_rename supports_semantic_view_table_factor
        supports_string_literal_backslash_escape
        supports_unicode_string_literal
    }

    everywhere! {
        allow_extract_custom allow_extract_single_quotes supports_aliased_function_args
        supports_array_element_not_null supports_array_typedef_with_parentheses
        supports_bitwise_shift_operators supports_comma_separated_trim
        supports_comparison_in_between_low_bound supports_data_type_collation
        supports_extract_comma_syntax supports_filter_during_aggregation supports_group_by_expr
        supports_group_by_with_modifier supports_lambda_functions
        supports_literal_prefix_in_qualified_name supports_map_typedef_with_parentheses
        supports_map_value_not_null supports_match_recognize supports_order_by_all
        supports_parens_around_table_factor supports_select_expr_star
        supports_select_item_multi_column_alias supports_select_wildcard_replace
        supports_subquery_as_function_arg supports_table_versioning supports_values_as_table_factor
        supports_window_clause_named_window_reference supports_window_function_null_treatment_arg
        supports_within_after_array_aggregation
    }

    fn supports_array_typedef_without_element_type(&self) -> bool {
        self.dialect == Dialect::Snowflake
    }
}
