//! What every function needs to run: settings, logs, metrics and the schedule.
