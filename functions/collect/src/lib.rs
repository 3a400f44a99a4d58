//! Reads query history from Snowflake and Databricks.
