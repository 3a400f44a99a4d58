//! The log, tenants, keys and the schedule, on DynamoDB or SQLite.
