//! An export's stored settings, progress and job history.
